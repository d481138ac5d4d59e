# A request that is not accepted may be sent again.
definition: ../did-exchange-1.1.yaml
network: {manual: true}
steps:
  - {as: requester, send: request}
  - {deliver: requester}
  - {as: responder, report: request_not_accepted}
  - {deliver: responder}
  - expect: {requester: {state: invitation-received}, responder: {state: invitation-sent}}
  - {as: requester, send: request}
  - {deliver: requester}
  - {as: responder, send: response}
  - {deliver: responder}
  - {as: requester, send: complete}
  - {deliver: requester}
  - expect: {requester: {status: completed}, responder: {status: completed}}
