# Black refuses the position. Nothing is final yet, so White just begins again.
definition: ../chess.yaml
steps:
  - {as: black, refuse: begin, with: e.m.invalid-position}
  - {as: white, send: begin}
  - expect: {white: {state: start, steps: [], errors: 1}, in_step: true}
  - {as: white, send: begin}
  - {as: white, send: move}
  - expect: {black: {state: my-move, steps: [begin, move]}, in_step: true}
