# One leg, which the introducee asks for. It ends with an invitation that has only a pthid.
definition: ../../../introduce/introduce.yaml
steps:
  - {as: introducee, send: request}
  - {as: introducer, send: proposal}
  - {as: introducee, send: approval}
  - {as: introducer, send: invitation}
  - expect: {introducee: {status: completed}, introducer: {status: completed}, in_step: true}
