# From didcomm.org. Each message is a thread of its own, and so is a reply.
# It is also given in Aries form: for that, set Opening.Dialect.
protocol: https://didcomm.org/basicmessage/2.0
roles:
  sender:
    initial: start
    states:
      start: {send: {message: done}}
      done:  {final: true}
  receiver: {mirror: sender}
