# A connection is kept as a thread that has only local events. So it is in the same
# store as the others, changes atomically, and expires.
protocol: https://example.com/connection/1.0
dialect: aries
roles:
  keeper:
    initial: new
    states:
      new:
        event: {begin: pending}
      pending:
        event: {connect: [open, passing], give-up: closed}
        timeout: {after: 1d, then: give-up}
      # An exchange without a connection still needs keys and an address while it lasts.
      passing:
        event: {close: closed}
        timeout: {after: 7d, then: close}
      open:
        event: {heard: open, announce: open, follow: open, switch: open, close: closed}
        timeout: {after: 365d, then: close}
      closed: {final: true}
