protocol: https://example.com/order
dialect: v2
sequenced: maybe
on_protocol_error: restart
max_errors: {count: 20000, per: 1h, in_a_row: 0}
hold: {count: 2000, for: 60}
trail: -1
problems:
  - {code: w.m*, then: ignore, after: -1, scope: Paid}
  - {code: w.m.req, scope: payed}
  - {code: W.m.req.}
  - {then: ask}
roles:
  buyer:
    initial: start
    states:
      start:
        send: {order: waiting, problem_report: start, a/b: start}
        event: {give up: done}
        timeout: {after: 1h, resend: 1h, then: e.m.req.time}
      waiting:
        recieve: {invoice: paid}
        defer: [invoice, reciept]
        timeout: {after: 1h, then: cancel}
      paid:
        receive: {receipt: dnoe, Invoice: paid}
        follows: [biling]
        was: [start, settled]
        timeout: {after: 1h, then: e.billing.req.time}
      done:
        final: true
        was: [settled]
        send: {thanks: paid}
        timeout: 1d
  seller:
    initial: start
    states:
      start:
        receive: {order: billing}
        timeout: {resend: 1m}
      billing:
        send: {invoice: AwaitingPayment}
        event: {sue: legal}
        timeout: {after: 1h, then: e.p.Too_Late}
      AwaitingPayment: {}
      legal: {}
      refunded: {final: true}
      refunding: {send: {refund: refunded}}
