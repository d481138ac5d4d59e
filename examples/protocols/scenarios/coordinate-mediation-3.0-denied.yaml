# A denial is an answer like any other, and no error.
definition: ../coordinate-mediation-3.0.yaml
steps:
  - {as: recipient, send: mediate-request}
  - {as: mediator, send: mediate-deny}
  - expect: {recipient: {state: denied, status: completed, errors: 0}, mediator: {state: denied}, in_step: true}
