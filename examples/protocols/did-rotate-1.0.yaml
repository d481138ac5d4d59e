# Aries RFC 0794, which names no states. After a report, the next attempt needs a new thread.
protocol: https://didcomm.org/did-rotate/1.0
dialect: aries
withhold_warnings: true
every_error_ends: true
report_type: problem-report
codes:
  e.did.unresolvable: p
  e.did.method_unsupported: p
  e.did.doc_unsupported: p
roles:
  rotating_party:
    initial: start
    states:
      start:    {send: {rotate: rotating, hangup: hung-up}}
      rotating: {receive: {ack: rotated}}
      rotated:  {final: true}
      hung-up:  {final: true}
  observing_party: {mirror: rotating_party}
