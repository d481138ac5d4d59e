# The verifier refuses a proof that does not hold, and takes the next.
definition: ../iden3-authorization-1.0.yaml
steps:
  - {as: verifier, send: request, body: {callbackUrl: "https://example.com/login", scope: []}}
  - {as: verifier, refuse: response, with: e.m.trust.crypto}
  - {as: holder, send: response, body: {scope: []}}
  - expect: {holder: {state: requested, cause: e.m.trust.crypto}, verifier: {state: requested}}
  - {as: holder, send: response, body: {scope: []}}
  - expect: {verifier: {status: completed}, holder: {status: completed}, in_step: true}
