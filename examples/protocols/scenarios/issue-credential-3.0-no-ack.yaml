# The holder opens with a request, and the issuer asks for no ack.
definition: ../issue-credential-3.0.yaml
network: {manual: true}
steps:
  - {as: holder, send: request-credential}
  - {deliver: holder}
  - {as: issuer, send: issue-credential}
  - {deliver: issuer}
  - expect: {issuer: {status: completed}, holder: {status: completed}}
