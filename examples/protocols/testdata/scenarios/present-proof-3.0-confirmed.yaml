# The verifier promised an ack, so the prover chooses to wait for it.
definition: ../present-proof-3.0.yaml
steps:
  - {as: verifier, send: request-presentation, body: {will_confirm: true}}
  - {as: prover, send: presentation, to: presentation-sent}
  - expect: {prover: {status: active}, verifier: {state: presentation-received}}
  - {as: verifier, send: ack, body: {status: OK}}
  - expect: {prover: {status: completed}, verifier: {status: completed}, in_step: true}
