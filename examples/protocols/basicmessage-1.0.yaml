# Aries RFC 0095. Each message is a thread of its own, and so is a reply.
protocol: https://didcomm.org/basicmessage/1.0
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
roles:
  sender:
    initial: start
    states:
      start: {send: {message: done}}
      done:  {final: true}
  receiver: {mirror: sender}
