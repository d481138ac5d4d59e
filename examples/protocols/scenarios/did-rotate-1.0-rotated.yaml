# The observer takes the new DID.
definition: ../did-rotate-1.0.yaml
steps:
  - {as: rotating_party, send: rotate, body: {to_did: "did:example:new"}}
  - {as: observing_party, send: ack}
  - expect: {rotating_party: {state: rotated}, observing_party: {state: rotated}, in_step: true}
