# A ping and its response.
definition: ../trust-ping-2.0.yaml
network: {manual: true}
steps:
  - {as: sender, send: ping}
  - {deliver: sender}
  - {as: receiver, send: ping-response}
  - {deliver: receiver}
  - expect: {sender: {status: completed}, receiver: {status: completed}}
