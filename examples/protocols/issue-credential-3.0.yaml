# From DIF's WACI-DIDComm. It sets no deadlines, and asks for no order headers.
protocol: https://didcomm.org/issue-credential/3.0
on_protocol_error: abandon
report_type: problem-report
messages:
  # The holder owes an ack only if the issuer asked for one. Many send one anyway.
  issue-credential-please-ack: {type: issue-credential, please_ack: true}
roles:
  issuer:
    initial: start
    states:
      start:
        send: {offer-credential: offer-sent}
        receive: {propose-credential: proposal-received, request-credential: request-received}
      proposal-received:
        send: {offer-credential: offer-sent}
      offer-sent:
        receive: {propose-credential: proposal-received, request-credential: request-received}
      request-received:
        send: {issue-credential: done, issue-credential-please-ack: credential-issued}
      credential-issued:
        receive: {ack: done}
      done: {final: true, receive: {ack: done}}
  holder:
    initial: start
    states:
      start:
        send: {propose-credential: proposal-sent, request-credential: request-sent}
        receive: {offer-credential: offer-received}
      proposal-sent:
        receive: {offer-credential: offer-received}
        follows: [proposal-received]
      offer-received:
        send: {propose-credential: proposal-sent, request-credential: request-sent}
        follows: [offer-sent]
      request-sent:
        receive: {issue-credential: done, issue-credential-please-ack: credential-received}
        follows: [request-received]
      credential-received:
        send: {ack: done}
        follows: [credential-issued]
      done: {final: true, send: {ack: done}}
