# Another message confirms the connection. An ack after that changes nothing.
definition: ../connections-1.0.yaml
steps:
  - {as: invitee, send: request}
  - {as: inviter, send: response}
  - {as: invitee, fire: used}
  - {as: inviter, fire: used}
  - expect: {inviter: {status: completed}, invitee: {status: completed}, in_step: true}
  - {as: invitee, send: ack}
  - expect: {inviter: {errors: 0, steps: [request, response, used]}, in_step: true}
