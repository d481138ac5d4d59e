# A ping that wants no response cannot be given one.
definition: ../trust-ping-1.0.yaml
steps:
  - {as: sender, send: ping-no-response}
  - expect: {sender: {status: completed}, receiver: {status: completed}}
  - {as: receiver, send: ping-response, fails: true}
