# A query and its answer.
definition: ../discover-features-2.0.yaml
steps:
  - {as: requester, send: queries, body: {queries: [{feature-type: protocol, match: "*"}]}}
  - {as: responder, send: disclose, body: {disclosures: []}}
  - expect: {requester: {status: completed}, responder: {status: completed}, in_step: true}
