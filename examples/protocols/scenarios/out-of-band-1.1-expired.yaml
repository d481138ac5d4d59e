# A receiver asks to reuse its connection, for an invitation that is no longer good.
definition: ../out-of-band-1.1.yaml
steps:
  - {as: sender, refuse: handshake-reuse, with: expired-invitation}
  - {as: receiver, send: handshake-reuse}
  - expect: {receiver: {status: abandoned, cause: expired-invitation}}
