# Aries RFC 0454. It sets no deadlines, and its agents send no order headers.
# Its state "abandoned" is the thread's status of that name.
protocol: https://didcomm.org/present-proof/2.0
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
report_type: problem-report
messages:
  # Either party can bring about the ack. The states that end in -will-confirm are
  # not the RFC's: they remember that the verifier promised it.
  request-presentation-will-confirm: {type: request-presentation, when: {will_confirm: true}}
  presentation-please-ack: {type: presentation, please_ack: true}
  ack: {also: [https://didcomm.org/notification/1.0/ack]}
roles:
  verifier:
    initial: start
    states:
      start:
        send: {request-presentation: request-sent, request-presentation-will-confirm: request-sent-will-confirm}
        receive: {propose-presentation: proposal-received}
      proposal-received:
        send: {request-presentation: request-sent, request-presentation-will-confirm: request-sent-will-confirm}
      request-sent:
        receive:
          propose-presentation: proposal-received
          presentation: done
          presentation-please-ack: presentation-received
      request-sent-will-confirm:
        receive:
          propose-presentation: proposal-received
          presentation: presentation-received
          presentation-please-ack: presentation-received
      presentation-received:
        send: {ack: done}
      done: {final: true}
  prover:
    initial: start
    states:
      start:
        send: {propose-presentation: proposal-sent}
        receive: {request-presentation: request-received, request-presentation-will-confirm: request-received-will-confirm}
      proposal-sent:
        receive: {request-presentation: request-received, request-presentation-will-confirm: request-received-will-confirm}
        follows: [proposal-received]
      request-received:
        send:
          propose-presentation: proposal-sent
          presentation: done
          presentation-please-ack: presentation-sent
        follows: [request-sent]
      request-received-will-confirm:
        send:
          propose-presentation: proposal-sent
          presentation: presentation-sent
          presentation-please-ack: presentation-sent
        follows: [request-sent-will-confirm]
      presentation-sent:
        receive: {ack: done}
        follows: [presentation-received]
      done: {final: true}
