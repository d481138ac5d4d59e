# From iden3comm, which describes each message and gives no states or order.
protocol: https://iden3-communication.io/credentials/1.0
dialect: iden3
messages:
  # The page on this message gives it both types.
  status-update: {also: [status]}
roles:
  holder:
    initial: start
    states:
      start:
        send: {issuance-request: requested, fetch-request: fetching, refresh: refreshing}
        receive: {offer: offered, onchain-offer: done, status-update: done}
      requested:  {receive: {offer: offered, issuance-response: done}}
      refreshing: {receive: {issuance-response: done}}
      offered:    {send: {fetch-request: fetching}}
      # One credential completes the thread, since the holder need not fetch the rest.
      # A handler that counts them chooses done at the last.
      fetching:      {receive: {issuance-response: [issued, done]}}
      issued:        {final: true, send: {fetch-request: fetching-more}}
      fetching-more: {final: true, receive: {issuance-response: [issued, done]}}
      done:          {final: true}
  issuer: {mirror: holder}
