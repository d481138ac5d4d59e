# The applicant does not pay. The deadline outlives a restart, and resets both parties.
definition: ../college.yaml
steps:
  - {as: applicant, send: apply}
  - {as: applicant, send: submit}
  - {as: college, send: request-payment}
  - {advance: 13d}
  - {restart: college}
  - expect: {college: {state: get-pay-details, errors: 0}}
  - {advance: 2d}
  - expect:
      applicant: {status: reset, steps: []}
      college: {status: reset, cause: e.p.req.time.no-response}
  - {as: applicant, send: payment, fails: true}
