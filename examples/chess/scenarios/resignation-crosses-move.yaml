# Black resigns while White's move is on its way.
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
