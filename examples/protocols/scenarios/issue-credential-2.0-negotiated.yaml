# The holder counters the first offer and takes the second.
definition: ../issue-credential-2.0.yaml
network: {manual: true}
steps:
  - {as: issuer, send: offer-credential}
  - {deliver: issuer}
  - {as: holder, send: propose-credential}
  - {deliver: holder}
  - {as: issuer, send: offer-credential}
  - {deliver: issuer}
  - {as: holder, send: request-credential}
  - {deliver: holder}
  - {as: issuer, send: issue-credential}
  - {deliver: issuer}
  - {as: holder, send: ack}
  - {deliver: holder}
  - expect: {issuer: {status: completed}, holder: {status: completed}}
