# The card is declined. Both parties go back to the payment, and keep the letter.
definition: ../college.yaml
steps:
  - {as: applicant, send: apply}
  - {as: applicant, send: letter}
  - {as: applicant, send: submit}
  - {as: college, send: request-payment}
  - {as: applicant, send: payment}
  - {as: college, report: e.get-pay-details.payment-failed}
  - expect:
      applicant: {state: pay, steps: [apply, letter, submit, request-payment]}
      college: {state: get-pay-details}
      in_step: true
  - {as: applicant, send: payment}
  - {as: college, send: decision}
  - expect: {applicant: {status: completed}, college: {status: completed}}
