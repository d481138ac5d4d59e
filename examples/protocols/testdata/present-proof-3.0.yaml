# From DIF's WACI-DIDComm, where its status is Proposed. Its state "abandoned" is the
# thread's status of that name.
protocol: https://didcomm.org/present-proof/3.0
every_error_ends: true
report_type: problem-report
messages:
  ack: {thread: pthid}
roles:
  verifier:
    initial: start
    states:
      start:
        send: {request-presentation: request-sent}
        receive: {propose-presentation: proposal-received}
      proposal-received:
        send: {request-presentation: request-sent}
      # The handler chooses the second if will_confirm or please_ack calls for an ack.
      request-sent:
        receive: {propose-presentation: proposal-received, presentation: [done, presentation-received]}
      presentation-received:
        send: {ack: acked}
      # The WACI profile lets a verifier send an ack that it never promised.
      done:  {final: true, send: {ack: acked}}
      acked: {final: true}
  prover:
    initial: start
    states:
      start:
        send: {propose-presentation: proposal-sent}
        receive: {request-presentation: request-received}
      proposal-sent:
        receive: {request-presentation: request-received}
        follows: [proposal-received]
      request-received:
        send: {propose-presentation: proposal-sent, presentation: [done, presentation-sent]}
        follows: [request-sent]
      presentation-sent:
        receive: {ack: acked}
        follows: [presentation-received]
      done:  {final: true, receive: {ack: acked}}
      acked: {final: true}
