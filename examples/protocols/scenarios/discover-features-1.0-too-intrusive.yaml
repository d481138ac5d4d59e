# The responder will not say all that it supports.
definition: ../discover-features-1.0.yaml
steps:
  - {as: requester, send: query, body: {query: "*"}}
  - {as: responder, report: query-too-intrusive}
  - expect: {requester: {status: abandoned, cause: query-too-intrusive}, responder: {status: abandoned}}
