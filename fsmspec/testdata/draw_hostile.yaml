# Names that either format could take for its own syntax, and every kind of timeout.
protocol: https://example.com/hostile/1.0
on_protocol_error: abandon
roles:
  '"a" <b>direction LR</b> \N':
    initial: state
    states:
      state:
        send: {'a"]-->b;': end, '%%{init:x}%%': end, 'c#35;&amp;': state}
        receive: {'<b>d<br>': graph}
        event: {'`*e*_f_`': state}
      end: {final: true}
      graph:
        receive: {'g\n\G\': node}
        defer: ['日本語é→😀']
        timeout: {after: 90m, then: e.state.req.time}
      node:
        receive: {'日本語é→😀': default}
        event: {'$$h$$|(fa:fa-car)': end}
        timeout: {after: 1.5s, then: '$$h$$|(fa:fa-car)'}
      default:
        send: {www.example.com: end}
        timeout: {after: 1d, resend: 1h, extend: 1, retry: 2, ask: 5m, learn: {min: 1h, max: 2d}}
  '- end':
    initial: subgraph
    states:
      subgraph: {receive: {'a"]-->b;': style}, follows: [state, graph]}
      style: {event: {click: end}, timeout: {after: 1h, then: w.m.req.time}}
      end: {final: true}
