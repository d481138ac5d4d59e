# Even an error about one message ends the thread on both sides.
definition: ../present-proof-3.0.yaml
steps:
  - {as: verifier, send: request-presentation}
  - {as: verifier, refuse: propose-presentation, with: e.m.msg.unsupported-format}
  - {as: prover, send: propose-presentation}
  - expect: {prover: {status: abandoned}, verifier: {status: abandoned}}
