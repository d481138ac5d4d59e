# A request is corrected. Later the URL is invalidated, at the second attempt.
definition: ../shorten-url-1.0.yaml
steps:
  - {as: url-shortener, refuse: request-shortened-url, with: validity_too_long}
  - {as: long-url-provider, send: request-shortened-url, body: {requested_validity_seconds: 0}}
  - expect: {long-url-provider: {state: start, cause: validity_too_long}}
  - {as: long-url-provider, send: request-shortened-url, body: {requested_validity_seconds: 86400}}
  - {as: url-shortener, send: shortened-url}
  - expect: {long-url-provider: {status: completed}, url-shortener: {status: completed}, in_step: true}
  - {as: url-shortener, refuse: invalidate-shortened-url, with: rejected_invalidation}
  - {as: long-url-provider, send: invalidate-shortened-url}
  - expect: {long-url-provider: {state: shortened-url-received, cause: rejected_invalidation}, in_step: true}
  - {as: long-url-provider, send: invalidate-shortened-url}
  - {as: url-shortener, send: ack}
  - expect: {long-url-provider: {state: invalidated}, url-shortener: {state: invalidated}, in_step: true}
