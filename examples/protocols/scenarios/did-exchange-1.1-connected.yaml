# The three messages of an exchange.
definition: ../did-exchange-1.1.yaml
network: {manual: true}
steps:
  - {as: requester, send: request}
  - {deliver: requester}
  - {as: responder, send: response}
  - {deliver: responder}
  - {as: requester, send: complete}
  - {deliver: requester}
  - expect: {requester: {status: completed}, responder: {status: completed}}
