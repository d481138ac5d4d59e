# The recipient registers a DID. Only the answer to that request will do.
definition: ../coordinate-mediation-3.0.yaml
steps:
  - {as: recipient, send: recipient-update, body: {updates: [{recipient_did: "did:example:new", action: add}]}}
  - {as: mediator, send: recipient, fails: true}
  - {as: mediator, send: recipient-update-response, body: {updated: [{recipient_did: "did:example:new", action: add, result: success}]}}
  - expect: {recipient: {status: completed}, mediator: {status: completed}, in_step: true}
