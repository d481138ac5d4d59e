# The prover counters, and the verifier promises an ack.
definition: ../present-proof-2.0.yaml
network: {manual: true}
steps:
  - {as: verifier, send: request-presentation}
  - {deliver: verifier}
  - {as: prover, send: propose-presentation}
  - {deliver: prover}
  - {as: verifier, send: request-presentation-will-confirm}
  - {deliver: verifier}
  - {as: prover, send: presentation}
  - {deliver: prover}
  - {as: verifier, send: ack}
  - {deliver: verifier}
  - expect: {verifier: {status: completed}, prover: {status: completed}}
