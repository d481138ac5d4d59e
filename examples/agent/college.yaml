# An applicant gathers letters, submits, pays a fee and waits for a decision.
protocol: https://example.com/college-application/1.0
sequenced: true

roles:
  applicant:
    initial: start
    states:
      start:     {send: {apply: documents}}
      documents: {send: {letter: documents, submit: submitted}, follows: [collecting]}
      submitted: {receive: {request-payment: pay}}
      pay:       {send: {payment: paid}, follows: [get-pay-details]}
      paid:      {receive: {decision: done}, timeout: {after: 30d, resend: 5d}}
      done:      {final: true}
  college:
    initial: start
    states:
      start:           {receive: {apply: collecting}}
      collecting:      {receive: {letter: collecting, submit: checking}}
      checking:        {send: {request-payment: get-pay-details}}
      get-pay-details: {receive: {payment: reviewing}, timeout: 14d}
      reviewing:       {send: {decision: done}}
      # The point of no return: once the decision is sent, the fee is kept.
      done:            {final: true, commits: true}

accept:
  - {kind: dispute, reason: An applicant may give up just as the decision comes. People settle that.}
