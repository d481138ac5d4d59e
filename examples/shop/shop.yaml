# A buyer orders and pays, and a person at the shop approves the order or turns it down.
protocol: https://example.com/shop/1.0
sequenced: true

# Each party sends again what the other has not shown that it has, so a lost `cancel` mends itself.
resend: 5m

# The buyer may cancel at any time until it collects. If the shop's answer is on its
# way just then, both take the answer back.
wins: [cancel]

roles:
  shop:
    initial: start
    any: {receive: {cancel: cancelled}, except: [start]}
    states:
      start:     {receive: {order: paying}}
      paying:    {receive: {payment: paid}, timeout: 1d}
      paid:      {event: {charged: review}}
      review:    {event: {approve: approved, reject: rejected}, timeout: {after: 2d, then: reject}}
      approved:  {send: {ready: ready}}
      rejected:  {send: {regret: cancelled}}
      ready:     {receive: {collect: done}, timeout: 30d}
      # The point of no return. Hand over the goods here, and not in `ready`: until now
      # the buyer can have its money back.
      done:      {final: true, commits: true}
      # Reaching this state undoes the effects of all earlier steps.
      cancelled: {final: true, cancels: true}
  # The buyer sends what the shop receives, and the reverse. It cannot see the shop's
  # local events, so it stays in `paid` until the answer comes.
  buyer:
    mirror: shop
    states:
      paid: {timeout: 7d}
