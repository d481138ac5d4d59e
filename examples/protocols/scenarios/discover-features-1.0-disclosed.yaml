# A query and its answer.
definition: ../discover-features-1.0.yaml
steps:
  - {as: requester, send: query, body: {query: "https://didcomm.org/trust_ping/*"}}
  - {as: responder, send: disclose, body: {protocols: [{pid: "https://didcomm.org/trust_ping/1.0"}]}}
  - expect: {requester: {status: completed}, responder: {status: completed}, in_step: true}
