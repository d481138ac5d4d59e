# Aries RFC 0031: one query and its answer.
protocol: https://didcomm.org/discover-features/1.0
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
codes: {query-too-intrusive: p}
roles:
  requester:
    initial: start
    states:
      start:   {send: {query: queried}}
      queried: {receive: {disclose: done}}
      done:    {final: true}
  responder: {mirror: requester}
