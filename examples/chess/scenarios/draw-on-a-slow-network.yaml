# Messages come late, out of order and twice, and the players still agree on a draw.
definition: ../chess.yaml
network: {seed: 1, delay: 1s, jitter: 5s, duplicate: 0.5}
steps:
  - {as: white, send: begin}
  - {as: white, send: move}
  - {advance: 10s}
  - {as: black, send: offer-draw}
  - {advance: 10s}
  - {as: white, send: accept-draw}
  - {advance: 10s}
  - expect: {white: {state: drawn, errors: 0}, black: {state: drawn, errors: 0}, in_step: true}
