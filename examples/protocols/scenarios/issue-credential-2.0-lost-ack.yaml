# With no timeout, a lost ack leaves the issuer waiting.
definition: ../issue-credential-2.0.yaml
network: {manual: true}
steps:
  - {as: holder, send: request-credential}
  - {deliver: holder}
  - {as: issuer, send: issue-credential}
  - {deliver: issuer}
  - {as: holder, send: ack}
  - {drop: holder}
  - {jump: 30d}
  - expect: {issuer: {state: credential-issued, status: active}, holder: {status: completed}}
