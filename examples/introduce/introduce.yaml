# Aries RFC 0028, which is Proposed. This is one leg: the thread between the introducer
# and one introducee.
protocol: https://didcomm.org/introduce/1.0
dialect: aries
every_error_ends: true
messages:
  approval: {type: response, when: {approve: true}}
  refusal:  {type: response, when: {approve: false}}
  # The other introducee's invitation, which names this leg as its parent.
  invitation: {type: https://didcomm.org/out-of-band/1.0/invitation, thread: pthid}
  # Tells an introducee that its own invitation was passed on.
  ack: {also: [https://didcomm.org/notification/1.0/ack]}
roles:
  introducer:
    initial: start
    states:
      start:      {send: {proposal: arranging}, receive: {request: requested}}
      requested:  {send: {proposal: arranging}}
      arranging:  {receive: {approval: delivering, refusal: refused}}
      delivering: {send: {invitation: done, ack: done}}
      done:       {final: true}
      refused:    {final: true}
  introducee:
    initial: start
    states:
      start:      {receive: {proposal: deciding}, send: {request: requesting}}
      requesting: {receive: {proposal: deciding}, follows: [requested]}
      deciding:   {send: {approval: waiting, refusal: refused}, follows: [arranging]}
      waiting:    {receive: {invitation: done, ack: done}, follows: [delivering]}
      done:       {final: true}
      refused:    {final: true}
