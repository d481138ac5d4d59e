# The prover asks for an ack and gets a report instead.
definition: ../present-proof-2.0.yaml
network: {manual: true}
steps:
  - {as: verifier, send: request-presentation}
  - {deliver: verifier}
  - {as: prover, send: presentation-please-ack}
  - {deliver: prover}
  - {as: verifier, report: e.p.trust.crypto}
  - {deliver: verifier}
  - expect: {verifier: {status: abandoned}, prover: {status: abandoned}}
