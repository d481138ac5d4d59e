# The mediator agrees. An update then needs a thread of its own.
definition: ../coordinate-mediation-3.0.yaml
steps:
  - {as: recipient, send: mediate-request}
  - {as: mediator, send: mediate-grant, body: {routing_did: ["did:example:mediator"]}}
  - expect: {recipient: {state: granted, status: completed}, mediator: {state: granted}, in_step: true}
  - {as: recipient, send: recipient-update, fails: true}
