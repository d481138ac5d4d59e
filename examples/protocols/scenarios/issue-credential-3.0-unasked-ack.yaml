# The issuer asks for no ack, and the holder sends one anyway.
definition: ../issue-credential-3.0.yaml
steps:
  - {as: holder, send: request-credential}
  - {as: issuer, send: issue-credential}
  - {as: holder, send: ack}
  - expect: {issuer: {status: completed, errors: 0}, holder: {status: completed, errors: 0}}
