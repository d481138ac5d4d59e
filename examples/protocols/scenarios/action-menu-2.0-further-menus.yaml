# The requester asks for the root menu again, and an action leads to another menu.
definition: ../action-menu-2.0.yaml
steps:
  - {as: responder, send: menu}
  - {as: requester, send: menu-request}
  - expect: {requester: {state: awaiting-root-menu}, responder: {state: preparing-root-menu}}
  - {as: responder, send: menu}
  - {as: requester, send: perform, body: {name: search}}
  - expect: {requester: {status: completed}, responder: {status: completed}}
  - {as: responder, send: menu}
  - {as: requester, send: perform, body: {name: pick}}
  - expect: {responder: {errors: 0, steps: [menu, menu-request, menu, perform, menu, perform]}, in_step: true}
