# One message completes the thread, and the next needs a new one.
definition: ../basicmessage-1.0.yaml
steps:
  - {as: sender, send: message, body: {content: Hello., sent_time: "2025-01-01T09:00:00Z"}}
  - expect: {sender: {status: completed}, receiver: {status: completed}, in_step: true}
  - {as: sender, send: message, fails: true}
