# Messages with only a pthid find the binding. An output that crosses a detach is thrown away.
definition: ../coprotocol-0.5.yaml
network: {manual: true}
steps:
  - {as: caller, send: bind}
  - {deliver: caller}
  - {as: called, send: attach}
  - {deliver: called}
  - {as: caller, send: input, body: {interaction_point: invoke}}
  - {deliver: caller}
  - {as: called, send: output, body: {interaction_point: preauth}}
  - {as: caller, send: detach}
  - {deliver: called}
  - {deliver: caller}
  - expect: {caller: {state: detached, errors: 0}, called: {state: detached}, in_step: true}
  - {as: caller, send: bind}
  - {deliver: caller}
  - {as: called, send: attach}
  - {deliver: called}
  - {as: called, send: return}
  - {deliver: called}
  - expect: {caller: {status: completed}, called: {status: completed}, in_step: true}
