# Nobody calls for an ack, so the presentation ends the thread.
definition: ../present-proof-2.0.yaml
network: {manual: true}
steps:
  - {as: prover, send: propose-presentation}
  - {deliver: prover}
  - {as: verifier, send: request-presentation}
  - {deliver: verifier}
  - {as: prover, send: presentation}
  - {deliver: prover}
  - expect: {verifier: {status: completed}, prover: {status: completed}}
