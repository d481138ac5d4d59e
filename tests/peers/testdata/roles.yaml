# The roles of a small credential exchange. Each test adds the other keys.
roles:
  holder:
    initial: start
    states:
      start: {send: {propose: proposed}}
      proposed:
        send: {amend: proposed}
        receive: {offer: offered}
        timeout: {after: 1h, resend: 10m}
      offered: {send: {request: done}}
      done: {final: true}
  issuer:
    initial: start
    states:
      start: {receive: {propose: proposed}}
      proposed: {receive: {amend: proposed}, send: {offer: offered}}
      offered: {receive: {request: done}}
      done: {final: true}
