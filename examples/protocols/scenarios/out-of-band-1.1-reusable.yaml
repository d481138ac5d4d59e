# A reusable invitation stays open after each answer, until the sender chooses to end it.
definition: ../out-of-band-1.1.yaml
steps:
  - {as: sender, send: invitation}
  - {as: receiver, fire: answered}
  - {as: sender, fire: answered, to: await-response}
  - {as: sender, fire: answered, to: await-response}
  - expect: {sender: {status: active}, receiver: {status: completed}}
  - {as: sender, fire: answered}
  - expect: {sender: {status: completed}, in_step: true}
  - {as: sender, fire: answered, fails: true}
