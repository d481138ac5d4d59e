# Names that stand only under any, ignore or codes, or that a role only inherits.
protocol: https://example.com/order/1.0
codes: {out_of_stock: start}
messages: {advert: {}}
roles:
  buyer:
    initial: start
    any: {send: {cancel: cancelled}, ignore: [advert], except: [start]}
    states:
      start:     {send: {order: ordered}}
      ordered:   {receive: {answer: [done, cancelled]}}
      done:      {final: true}
      cancelled: {final: true, cancels: true}
  shop:
    mirror: buyer
    any: {event: {give-up: cancelled}}
    states:
      start:   {receive: {order: packing}}
      packing: {send: {answer: [done, cancelled]}}
