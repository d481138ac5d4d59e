# A buyer orders, and pays once the shop has approved.
protocol: https://example.com/shop/1.0
roles:
  buyer:
    initial: start
    states:
      start:   {send: {order: ordered}}
      ordered: {receive: {request-payment: paying}}
      paying:  {send: {payment: done}, follows: [get-pay-details]}
      done:    {final: true}
  shop:
    initial: start
    states:
      start:           {receive: {order: checking}}
      checking:        {event: {approve: approved}}
      approved:        {send: {request-payment: get-pay-details}}
      get-pay-details: {receive: {payment: done}, timeout: 14d}
      done:            {final: true}
