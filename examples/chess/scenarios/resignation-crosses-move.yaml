# Black resigns while White's move is on its way. The resignation wins, so White takes the move back.
definition: ../chess.yaml
network: {manual: true}
steps:
  - {as: white, send: begin}
  - {deliver: white}
  - {as: white, send: move}
  - {as: black, send: resign}
  - {deliver: black}
  - {deliver: white}
  - expect: {white: {state: won}, black: {state: lost}}
  - expect: {white: {steps: [begin, resign], errors: 0}, in_step: true}
