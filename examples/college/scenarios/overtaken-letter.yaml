# The submission overtakes a letter, which then comes twice. Each counts once, in order.
definition: ../college.yaml
network: {manual: true}
steps:
  - {as: applicant, send: apply}
  - {deliver: applicant}
  - {as: applicant, send: letter, body: {from: teacher}}
  - {as: applicant, send: submit}
  - {deliver: applicant, nth: 2}
  - expect: {college: {state: collecting}}
  - {duplicate: applicant}
  - {deliver: applicant}
  - {deliver: applicant}
  - expect: {college: {state: checking, steps: [apply, letter, submit]}, in_step: true}
