# The payment is lost. The applicant sends it again after five days, in time.
definition: ../college.yaml
steps:
  - {as: applicant, send: apply}
  - {as: applicant, send: submit}
  - {as: college, send: request-payment}
  - {drop: applicant}
  - {as: applicant, send: payment}
  - expect: {college: {state: get-pay-details}, in_step: false}
  - {advance: 5d}
  - expect: {college: {state: reviewing, errors: 0}, in_step: true}
