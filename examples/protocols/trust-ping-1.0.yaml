# Aries RFC 0048, which names no states. The names are those of Trust Ping 2.0, so one
# set of handlers serves both.
protocol: https://didcomm.org/trust_ping/1.0
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
messages:
  # A ping wants a response unless it says otherwise.
  ping-no-response: {type: ping, when: {response_requested: false}}
  ping-response: {type: ping_response}
roles:
  sender:
    initial: start
    states:
      start:     {send: {ping: ping-sent, ping-no-response: done}}
      ping-sent: {receive: {ping-response: done}, follows: [ping-received]}
      done:      {final: true}
  receiver:
    initial: start
    states:
      start:         {receive: {ping: ping-received, ping-no-response: done}}
      ping-received: {send: {ping-response: done}}
      done:          {final: true}
