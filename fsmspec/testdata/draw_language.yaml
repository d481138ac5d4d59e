# A mirror, any with two sets of exceptions, a choice, a late message, ignore and wins.
# Two names could be taken for markup.
protocol: https://example.com/order/1.0
sequenced: true
wins: [cancel]
messages: {'<i>"ad"]': {}}
roles:
  '<b>buyer':
    initial: start
    any: {send: {cancel: cancelled}, ignore: ['<i>"ad"]'], except: [start]}
    states:
      start:     {send: {order: ordered}}
      ordered:   {receive: {quote: [paying, cancelled]}, ignore: [receipt]}
      paying:    {send: {payment: paid}}
      paid:      {receive: {goods: done}}
      done:      {final: true, receive: {receipt: filed}}
      filed:     {final: true}
      cancelled: {final: true, cancels: true}
  shop:
    mirror: '<b>buyer'
    any: {event: {close: cancelled}}
    states:
      paid: {event: {close: paid}}
