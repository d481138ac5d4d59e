# Two credentials are offered. The holder may stop after one, and cannot fetch a third.
definition: ../iden3-credentials-1.0.yaml
steps:
  - {as: issuer, send: offer, body: {credentials: [{id: a}, {id: b}]}}
  - {as: holder, send: fetch-request, body: {id: a}}
  - {as: issuer, send: issuance-response}
  - expect: {holder: {state: issued, status: completed}, issuer: {status: completed}}
  - {as: holder, send: fetch-request, body: {id: b}}
  - {as: issuer, send: issuance-response, to: done}
  - expect: {holder: {state: done}, issuer: {state: done}, in_step: true}
  - {as: holder, send: fetch-request, fails: true}
