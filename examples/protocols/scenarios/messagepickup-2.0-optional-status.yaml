# The pickup is complete without the last status, and still takes one that comes.
definition: ../messagepickup-2.0.yaml
steps:
  - {as: recipient, send: delivery-request, body: {limit: 10}}
  - {as: mediator, send: delivery}
  - {as: recipient, send: messages-received, body: {message_id_list: [a, b]}}
  - expect: {recipient: {status: completed}, mediator: {status: completed}, in_step: true}
  - {advance: 1h}
  - {as: mediator, send: status, body: {message_count: 0}}
  - expect: {recipient: {state: done, errors: 0, steps: [delivery-request, delivery, messages-received, status]}, in_step: true}
