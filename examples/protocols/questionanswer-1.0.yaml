# Aries RFC 0113, which names no states. didcomm.org also gives it in DIDComm v2:
# for that, set Opening.Dialect.
protocol: https://didcomm.org/questionanswer/1.0
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
roles:
  questioner:
    initial: start
    states:
      start:      {send: {question: asked}}
      asked:      {receive: {answer: answered}, event: {stop-waiting: unanswered}}
      answered:   {final: true}
      unanswered: {final: true, ignore: [answer]}
  responder:
    initial: start
    states:
      start:      {receive: {question: asked}}
      # A responder that ignores the question tells nobody.
      asked:      {send: {answer: answered}, event: {ignore: unanswered}}
      answered:   {final: true}
      unanswered: {final: true}
