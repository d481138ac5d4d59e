# Black refuses a move. White takes it back and plays another, and in the end wins.
definition: ../chess.yaml
steps:
  - {as: white, send: begin}
  - {as: black, refuse: move, with: e.m.msg.illegal-move}
  - {as: white, send: move}
  - expect: {white: {state: first-move, steps: [begin], errors: 1}, in_step: true}
  - {as: white, send: move}
  - {as: white, send: move, fails: true}
  - {as: black, send: resign}
  - expect: {white: {state: won}, black: {state: lost}, in_step: true}
