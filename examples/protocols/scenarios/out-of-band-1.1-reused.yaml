# A receiver that already has a connection asks to reuse it.
definition: ../out-of-band-1.1.yaml
steps:
  - {as: receiver, send: handshake-reuse}
  - {as: sender, send: handshake-reuse-accepted}
  - expect: {sender: {status: completed}, receiver: {status: completed}, in_step: true}
