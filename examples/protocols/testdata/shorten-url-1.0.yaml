# From didcomm.org, where its status is Proposed. It is given in both Aries and
# DIDComm v2 form. Its state "null" is "start".
protocol: https://didcomm.org/shorten-url/1.0
codes:
  validity_too_long: m
  invalid_url: m
  invalid_protocol_scheme: m
  invalid_goal_code: m
  slugs_not_supported: m
  invalid_slug: m
  short_url_invalid: m
  rejected_invalidation: m
messages:
  # An invalidation is confirmed by the first on an Aries thread, and else by the second.
  ack: {type: https://didcomm.org/notification/1.0/ack, when: {status: OK}}
  empty: {type: https://didcomm.org/empty/1.0/empty}
roles:
  long-url-provider:
    initial: start
    states:
      # An invalidation names its URL, so it may also begin a thread.
      start:                  {send: {request-shortened-url: request-sent, invalidate-shortened-url: invalidate-sent}}
      request-sent:           {receive: {shortened-url: shortened-url-received}}
      shortened-url-received: {final: true, send: {invalidate-shortened-url: invalidate-sent}}
      invalidate-sent:        {final: true, receive: {ack: invalidated, empty: invalidated}}
      invalidated:            {final: true}
  url-shortener:
    initial: start
    states:
      start:               {receive: {request-shortened-url: request-received, invalidate-shortened-url: invalidate-received}}
      request-received:    {send: {shortened-url: shortened-url-sent}, follows: [request-sent]}
      shortened-url-sent:  {final: true, receive: {invalidate-shortened-url: invalidate-received}, follows: [shortened-url-received]}
      invalidate-received: {final: true, send: {ack: invalidated, empty: invalidated}, follows: [invalidate-sent]}
      invalidated:         {final: true}
