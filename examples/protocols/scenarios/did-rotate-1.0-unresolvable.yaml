# The required code is sent as written, and the next attempt needs a new thread.
definition: ../did-rotate-1.0.yaml
steps:
  - {as: rotating_party, send: rotate, body: {to_did: "did:example:new"}}
  - {as: observing_party, report: e.did.unresolvable}
  - expect: {rotating_party: {status: abandoned, cause: e.did.unresolvable}, observing_party: {status: abandoned}}
  - {as: rotating_party, send: rotate, fails: true}
