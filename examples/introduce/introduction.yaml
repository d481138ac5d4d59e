# The introducer's own thread, and the parent of both legs. It has only local events.
protocol: https://example.com/introduction/1.0
roles:
  introducer:
    initial: start
    states:
      start:      {event: {begin: arranging}}
      # The handlers count the legs, and choose the second state at the last.
      arranging:  {event: {approved: [arranging, delivering]}}
      delivering: {event: {delivered: [delivering, done]}}
      done:       {final: true}
