# An order that the buyer may cancel while the shop ships it.
protocol: https://example.com/order/1.0
sequenced: true
wins: [cancel]
on_protocol_error: abandon
roles:
  buyer:
    initial: start
    states:
      start:   {send: {order: ordered}}
      ordered: {receive: {invoice: paying}, timeout: 1h}
      paying:  {send: {payment: paid, cancel: cancelled}}
      paid:    {receive: {shipped: done, rejected: cancelled}, send: {cancel: cancelled}, timeout: 7d}
      done:      {final: true}
      cancelled: {final: true}
  shop:
    initial: start
    states:
      start:    {receive: {order: ordered}}
      ordered:  {send: {invoice: paying}}
      paying:   {receive: {payment: charging, cancel: cancelled}, timeout: 1d}
      charging: {event: {charged: review}, receive: {cancel: cancelled}}
      review:   {event: {approve: packing, reject: rejecting}, receive: {cancel: cancelled}, timeout: {after: 2d, then: reject}}
      packing:  {send: {shipped: done}, receive: {cancel: cancelled}}
      rejecting: {send: {rejected: cancelled}, receive: {cancel: cancelled}}
      done:      {final: true}
      cancelled: {final: true}
