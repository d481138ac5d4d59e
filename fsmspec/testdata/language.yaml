protocol: https://example.com/order/1.0
sequenced: true
wins: [cancel]
every_error_ends: true
codes:
  e.did.unresolvable: p
  out_of_stock: ordered
messages:
  receipt: {thread: pthid}
roles:
  buyer:
    initial: start
    any: {send: {cancel: cancelled}, except: [start]}
    states:
      start:     {send: {order: ordered}}
      ordered:   {receive: {answer: [done, cancelled]}, ignore: [receipt]}
      done:      {final: true, receive: {receipt: done}}
      cancelled: {final: true, cancels: true}
  shop:
    mirror: buyer
    states:
      ordered: {timeout: {after: 1h, then: e.did.unresolvable}}
accept:
  - {kind: loss, role: buyer, state: ordered, message: answer, reason: The buyer asks again.}
