# From didcomm.org. Its state "null" is "start".
protocol: https://didcomm.org/action-menu/2.0
roles:
  requester:
    initial: start
    # While a menu may be on its way, a further request begins a new thread, as the
    # sample of that message does. On one thread the two would cross.
    any: {send: {menu-request: awaiting-root-menu}, except: [awaiting-root-menu]}
    states:
      start:               {receive: {menu: preparing-selection}}
      awaiting-root-menu:  {receive: {menu: preparing-selection}}
      preparing-selection: {send: {perform: done}}
      # The first perform completes the thread. Further menus may follow on it.
      done:      {final: true, receive: {menu: next-menu}}
      next-menu: {final: true, send: {perform: done, menu-request: done}}
  responder:
    initial: start
    any: {receive: {menu-request: preparing-root-menu}}
    states:
      start:               {send: {menu: awaiting-selection}}
      preparing-root-menu: {send: {menu: awaiting-selection}, follows: [awaiting-root-menu]}
      awaiting-selection:  {receive: {perform: done}, follows: [preparing-selection]}
      done:      {final: true, send: {menu: next-menu}, receive: {menu-request: done}}
      next-menu: {final: true, receive: {perform: done, menu-request: done}}
