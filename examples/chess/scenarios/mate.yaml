# A scenario runs no chess handlers, so `to` says which move mates.
definition: ../chess.yaml
steps:
  - {as: white, send: begin}
  - {as: white, send: move}
  - {as: black, send: move, to: won}
  - expect: {white: {state: lost, status: completed}, black: {state: won, status: completed}, in_step: true}
