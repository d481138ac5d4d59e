# The responder ignores the question, and both finish without a report.
definition: ../questionanswer-1.0.yaml
steps:
  - {as: questioner, send: question}
  - {as: responder, fire: ignore}
  - {as: questioner, fire: stop-waiting}
  - expect: {questioner: {status: completed, errors: 0}, responder: {status: completed, errors: 0}, in_step: true}
