# From didcomm.org, which names no states. Each request begins a thread, so it is for
# the mediator's handlers to know who has been granted mediation.
protocol: https://didcomm.org/coordinate-mediation/3.0
roles:
  recipient:
    initial: start
    states:
      start:
        send:
          mediate-request: requested
          recipient-update: updating
          recipient-query: querying
      requested: {receive: {mediate-grant: granted, mediate-deny: denied}}
      updating:  {receive: {recipient-update-response: done}}
      querying:  {receive: {recipient: done}}
      granted:   {final: true}
      denied:    {final: true}
      done:      {final: true}
  mediator: {mirror: recipient}
