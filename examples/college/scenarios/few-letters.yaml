# The applicant lets the first reminder pass. At the second, it goes back for a letter.
definition: ../college.yaml
steps:
  - {as: applicant, send: apply}
  - {as: college, warn: submit, with: w.m.req.few-letters}
  - {as: applicant, send: submit}
  - expect: {applicant: {state: submitted, errors: 0}}
  - {as: college, report: w.m.req.few-letters}
  - expect:
      applicant: {state: documents, cause: e.documents.req.few-letters}
      college: {state: collecting}
      in_step: true
