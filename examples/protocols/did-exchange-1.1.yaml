# Aries RFC 0023. It sends no error on a timeout, so no state has one.
# The invitation is the parent thread, so this one begins after the RFC's "start".
# Its state "abandoned" is the thread's status of that name.
protocol: https://didcomm.org/didexchange/1.1
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
report_type: problem_report
# After these four the party may try again. Any other error abandons.
problems:
  - {code: request_not_accepted, scope: m}
  - {code: request_processing_error, scope: m}
  - {code: response_not_accepted, scope: m}
  - {code: response_processing_error, scope: m}
# After these two it may send the very same message.
send_again: [request_processing_error, response_processing_error]
roles:
  requester:
    initial: invitation-received
    states:
      invitation-received: {send: {request: request-sent}, follows: [invitation-sent]}
      request-sent:        {receive: {response: response-received}, follows: [request-received]}
      response-received:   {send: {complete: completed}, follows: [response-sent]}
      completed:           {final: true}
  responder:
    initial: invitation-sent
    states:
      invitation-sent:  {receive: {request: request-received}}
      request-received: {send: {response: response-sent}}
      response-sent:    {receive: {complete: completed}}
      completed:        {final: true}
