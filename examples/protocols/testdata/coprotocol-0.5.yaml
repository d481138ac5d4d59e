# Aries RFC 0482, which is Stalled. Its text says version 0.5 and its samples 1.0, so
# both are read. The thread is the binding. The RFC's state "null" is "start", and its
# "detached" is split in two, by whether a bind waits for its answer.
protocol: https://didcomm.org/coprotocol/0.5
dialect: aries
on_protocol_error: abandon
report_type: problem-report
messages:
  bind:   {also: [https://didcomm.org/coprotocol/1.0/bind]}
  attach: {thread: pthid, also: [https://didcomm.org/coprotocol/1.0/attach]}
  input:  {thread: pthid, also: [https://didcomm.org/coprotocol/1.0/input]}
  output: {thread: pthid, also: [https://didcomm.org/coprotocol/1.0/output]}
  detach: {thread: pthid, also: [https://didcomm.org/coprotocol/1.0/detach]}
  return: {thread: pthid, also: [https://didcomm.org/coprotocol/1.0/output], type: output, when: {interaction_point: return}}
roles:
  # The RFC does not allow for messages that cross. Here a return ends the binding on both
  # sides, and what crosses it is thrown away, as is an output that crosses a detach.
  caller:
    initial: start
    any: {receive: {return: done}, ignore: [output], except: [start]}
    states:
      start:    {send: {bind: binding}}
      binding:  {receive: {attach: attached}}
      attached: {send: {input: attached, detach: detached}, receive: {output: attached}}
      detached: {send: {bind: binding}}
      done:     {final: true}
  called:
    initial: start
    states:
      start:    {receive: {bind: binding}}
      binding:  {send: {attach: attached}}
      attached: {receive: {input: attached, detach: detached}, send: {output: attached, return: done}}
      detached: {receive: {bind: binding}}
      done:     {final: true, ignore: [input, detach, bind]}
