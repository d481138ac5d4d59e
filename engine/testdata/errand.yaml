protocol: https://example.com/errand/1.0
roles:
  asker:
    initial: start
    states:
      start: {send: {ask: open}}
      open:  {send: {note: open}, receive: {answer: done}, timeout: 1h}
      done:  {final: true}
  doer:
    initial: start
    states:
      start: {receive: {ask: open}}
      open:  {receive: {note: open}, send: {answer: done}}
      done:  {final: true}
