# The holder counters the first offer and takes the second.
definition: ../issue-credential-3.0.yaml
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
  - {as: issuer, send: issue-credential-please-ack}
  - {deliver: issuer}
  - {deliver: holder} # The empty receipt that answers please_ack at once.
  - expect: {issuer: {state: credential-issued}}
  - {as: holder, send: ack}
  - {deliver: holder}
  - expect: {issuer: {status: completed}, holder: {status: completed}}
