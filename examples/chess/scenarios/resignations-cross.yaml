# Both resign at once. White began the game, so its resignation is the one that stands.
definition: ../chess.yaml
network: {manual: true}
steps:
  - {as: white, send: begin}
  - {deliver: white}
  - {as: white, send: resign}
  - {as: black, send: resign}
  - expect: {white: {state: lost}, black: {state: lost}}
  - {deliver: black}
  - {deliver: white}
  - expect: {white: {state: lost, errors: 0}, black: {state: won, errors: 0}, in_step: true}
