# A ping that wants no response.
definition: ../trust-ping-2.0.yaml
network: {manual: true}
steps:
  - {as: sender, send: ping-no-response}
  - {deliver: sender}
  - expect: {sender: {status: completed}, receiver: {status: completed}}
