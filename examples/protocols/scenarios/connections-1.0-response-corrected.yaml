# One of the protocol's own codes takes back only the response.
definition: ../connections-1.0.yaml
steps:
  - {as: invitee, send: request}
  - {as: invitee, refuse: response, with: response_not_accepted}
  - {as: inviter, send: response}
  - expect: {inviter: {state: requested, cause: response_not_accepted}, invitee: {state: requested}}
  - {as: inviter, send: response}
  - {as: invitee, send: ack}
  - expect: {inviter: {status: completed}, invitee: {status: completed}, in_step: true}
