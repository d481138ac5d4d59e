# A buyer orders and pays, and a person at the shop approves the order or turns it down.
protocol: https://example.com/shop/1.0
sequenced: true

roles:
  buyer:
    initial: start
    states:
      start:     {send: {order: paying}}
      paying:    {send: {payment: paid}}
      paid:      {receive: {ready: ready, regret: cancelled}, timeout: 7d, follows: [review, approved, rejected]}
      ready:     {send: {collect: done, cancel: cancelled}}
      done:      {final: true}
      cancelled: {final: true, cancels: true}
  shop:
    initial: start
    states:
      start:     {receive: {order: paying}}
      paying:    {receive: {payment: paid}, timeout: 1d}
      paid:      {event: {charged: review}}
      review:    {event: {approve: approved, reject: rejected}, timeout: {after: 2d, then: reject}}
      approved:  {send: {ready: ready}}
      rejected:  {send: {regret: cancelled}}
      ready:     {receive: {collect: done, cancel: cancelled}, timeout: 30d}
      done:      {final: true}
      # Reaching this state undoes the effects of all earlier steps.
      cancelled: {final: true, cancels: true}
