# An error that the RFC does not list ends the exchange.
definition: ../did-exchange-1.1.yaml
network: {manual: true}
steps:
  - {as: requester, send: request}
  - {deliver: requester}
  - {as: responder, send: response}
  - {deliver: responder}
  - {as: requester, report: e.p.me}
  - {deliver: requester}
  - expect: {requester: {status: abandoned}, responder: {status: abandoned}}
