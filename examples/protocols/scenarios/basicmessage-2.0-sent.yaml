# One message completes the thread.
definition: ../basicmessage-2.0.yaml
steps:
  - {as: sender, send: message, body: {content: Hello.}}
  - expect: {sender: {status: completed}, receiver: {status: completed}, in_step: true}
