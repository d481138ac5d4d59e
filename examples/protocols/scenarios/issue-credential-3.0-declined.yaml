# The holder turns the offer down, which ends the thread for both.
definition: ../issue-credential-3.0.yaml
network: {manual: true}
steps:
  - {as: holder, send: propose-credential}
  - {deliver: holder}
  - {as: issuer, send: offer-credential}
  - {deliver: issuer}
  - {as: holder, report: e.p.issuance-abandoned}
  - {deliver: holder}
  - expect: {issuer: {status: abandoned}, holder: {status: abandoned}}
