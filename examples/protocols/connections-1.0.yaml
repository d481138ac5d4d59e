# Aries RFC 0160. It sends no error on a timeout, so no state has one.
# An invitation is a thread of one message. A request begins another, which may name
# the invitation in pthid. The RFC's state "null" is "start".
protocol: https://didcomm.org/connections/1.0
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
report_type: problem_report
# After these the message may be sent again. The RFC spells two of them in two ways.
codes:
  request_not_accepted: m
  request_rejected: m
  request_processing_error: m
  response_not_accepted: m
  response_rejected: m
  response_processing_error: m
send_again: [request_processing_error, response_processing_error]
messages:
  ack: {type: https://didcomm.org/notification/1.0/ack}
roles:
  inviter:
    initial: start
    states:
      start:     {send: {invitation: invited}, receive: {request: requested}}
      invited:   {final: true}
      requested: {send: {response: responded}}
      # Any message on the new connection does for an ack. The host then fires "used".
      responded: {receive: {ack: complete}, event: {used: complete}}
      complete:  {final: true, ignore: [ack]}
  invitee:
    initial: start
    states:
      start:     {receive: {invitation: invited}, send: {request: requested}}
      invited:   {final: true}
      requested: {receive: {response: responded}}
      responded: {send: {ack: complete}, event: {used: complete}}
      complete:  {final: true, send: {ack: complete}}
