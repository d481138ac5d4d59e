# From didcomm.org, which names no states. Each request begins a thread.
protocol: https://didcomm.org/messagepickup/3.0
roles:
  recipient:
    initial: start
    states:
      start:
        send:
          status-request: status-requested
          live-delivery-change: status-requested
          delivery-request: delivery-requested
          messages-received: confirmed
        # A delivery in live mode answers no request, and a status need not name one.
        receive: {delivery: delivered, status: done}
      status-requested:   {receive: {status: done}}
      delivery-requested: {receive: {delivery: delivered, status: done}}
      # The confirmation may come here or on a thread of its own, and the status after it is optional.
      delivered: {final: true, send: {messages-received: confirmed}}
      confirmed: {final: true, receive: {status: done}}
      done:      {final: true}
  mediator: {mirror: recipient}
