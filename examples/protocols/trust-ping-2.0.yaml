# From DIDComm Messaging v2, which names no states and sets no deadline.
protocol: https://didcomm.org/trust-ping/2.0
messages:
  # A ping wants a response unless it says otherwise.
  ping-no-response: {type: ping, when: {response_requested: false}}
roles:
  sender:
    initial: start
    states:
      start:     {send: {ping: ping-sent, ping-no-response: done}}
      # Some mediators answer with a ping, and some agents answer a ping that wants no answer.
      ping-sent: {receive: {ping-response: done, ping: done, ping-no-response: done}, follows: [ping-received]}
      done:      {final: true, ignore: [ping-response, ping, ping-no-response]}
  receiver:
    initial: start
    states:
      start:         {receive: {ping: ping-received, ping-no-response: done}}
      ping-received: {send: {ping-response: done}}
      done:          {final: true}
accept:
  - {kind: unused, role: sender, state: ping-sent, message: ping, reason: Only other agents answer so.}
  - {kind: unused, role: sender, state: ping-sent, message: ping-no-response, reason: Only other agents answer so.}
