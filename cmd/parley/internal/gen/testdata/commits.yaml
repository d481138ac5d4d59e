protocol: https://example.com/sale/1.0
sequenced: true
resend: {after: 5m, for: 2d}
roles:
  buyer: {mirror: shop}
  shop:
    initial: start
    states:
      start: {receive: {payment: paid}}
      paid:  {send: {receipt: done}}
      done:  {final: true, commits: true}
accept:
  - {kind: dispute, role: shop, reason: The help desk settles it.}
