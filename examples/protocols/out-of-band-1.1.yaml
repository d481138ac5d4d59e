# Aries RFC 0434. An invitation is one thread, and each answer begins another that
# names it in pthid. So any number of parties can answer, in any protocol.
protocol: https://didcomm.org/out-of-band/1.1
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
report_type: problem_report
codes: {expired-invitation: p}
roles:
  sender:
    initial: initial
    states:
      initial:
        send: {invitation: await-response}
        receive: {handshake-reuse: reuse-requested}
      # The host fires this for each answer. A handler keeps a reusable invitation open.
      await-response:  {event: {answered: [done, await-response]}}
      reuse-requested: {send: {handshake-reuse-accepted: done}}
      done:            {final: true}
  receiver:
    initial: initial
    states:
      initial:
        receive: {invitation: prepare-response}
        send: {handshake-reuse: reuse-requested}
      prepare-response: {event: {answered: done}, follows: [await-response]}
      reuse-requested:  {receive: {handshake-reuse-accepted: done}}
      done:             {final: true}
