# A ping and its response.
definition: ../trust-ping-1.0.yaml
steps:
  - {as: sender, send: ping, body: {comment: Are you there?}}
  - expect: {sender: {state: ping-sent, status: active}}
  - {as: receiver, send: ping-response}
  - expect: {sender: {status: completed}, receiver: {status: completed}, in_step: true}
