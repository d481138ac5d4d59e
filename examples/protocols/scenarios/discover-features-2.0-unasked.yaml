# The responder discloses without a query.
definition: ../discover-features-2.0.yaml
steps:
  - {as: responder, send: disclose, body: {disclosures: [{feature-type: goal-code, id: org.example.sell}]}}
  - expect: {requester: {status: completed}, responder: {status: completed}, in_step: true}
