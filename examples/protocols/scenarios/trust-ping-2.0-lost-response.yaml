# With no timeout, a lost response leaves the sender waiting.
definition: ../trust-ping-2.0.yaml
network: {manual: true}
steps:
  - {as: sender, send: ping}
  - {deliver: sender}
  - {as: receiver, send: ping-response}
  - {drop: receiver}
  - {jump: 30d}
  - expect: {sender: {state: ping-sent, status: active}, receiver: {status: completed}}
