# From iden3comm, which describes the two messages and names no roles or states.
protocol: https://iden3-communication.io/authorization/1.0
dialect: iden3
roles:
  verifier:
    initial: start
    states:
      start:     {send: {request: requested}}
      requested: {receive: {response: done}}
      done:      {final: true}
  holder: {mirror: verifier}
