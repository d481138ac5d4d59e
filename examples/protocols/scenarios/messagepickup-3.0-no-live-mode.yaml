# A mediator that cannot deliver live refuses the change.
definition: ../messagepickup-3.0.yaml
steps:
  - {as: mediator, refuse: live-delivery-change, with: e.m.live-mode-not-supported}
  - {as: recipient, send: live-delivery-change, body: {live_delivery: true}}
  - expect: {recipient: {state: start, cause: e.m.live-mode-not-supported}, in_step: true}
