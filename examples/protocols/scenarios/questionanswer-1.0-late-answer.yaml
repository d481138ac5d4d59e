# An answer that comes after the questioner stopped waiting does not count.
definition: ../questionanswer-1.0.yaml
steps:
  - {as: questioner, send: question}
  - {as: questioner, fire: stop-waiting}
  - {as: responder, send: answer}
  - expect: {questioner: {state: unanswered, errors: 0}, responder: {state: answered, errors: 0}}
