# From DIDComm Messaging v2 and Aries RFC 0557, which share this URI. The answer is
# "disclose" in the first and "disclosures" in the second: send the one that fits the
# thread's dialect. To ask an Aries agent, set Opening.Dialect.
protocol: https://didcomm.org/discover-features/2.0
roles:
  requester:
    initial: start
    states:
      # A responder may disclose without being asked.
      start:   {send: {queries: queried}, receive: {disclose: done, disclosures: done}}
      queried: {receive: {disclose: done, disclosures: done}}
      done:    {final: true}
  responder: {mirror: requester}
