# Aries RFC 0453. It sets no deadlines, and its agents send no order headers.
protocol: https://didcomm.org/issue-credential/2.0
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
report_type: problem-report
messages:
  # Always sent: the RFC no longer makes it depend on ~please_ack.
  ack: {also: [https://didcomm.org/notification/1.0/ack]}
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
        send: {issue-credential: credential-issued}
      credential-issued:
        receive: {ack: done}
      done: {final: true}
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
        receive: {issue-credential: credential-received}
        follows: [request-received]
      credential-received:
        send: {ack: done}
        follows: [credential-issued]
      done: {final: true}
