# Text that Go, gofmt or go generate could take for its own: ` `` */ {{.Header}}
protocol: 'https://example.com/"`\*/1.0'
messages:
  func: {when: {note: "one
//go:generate echo two"}}
codes: {'"`*/\': p}
roles:
  '→':
    initial: message
    states:
      message:       {send: {func: protocol, '`+x+`': message-state}}
      protocol:      {receive: {'"q\*': 2fa}}
      message-state: {event: {"``é''": 2fa, 日本語: 2fa, भुगतान: 2fa}}
      2fa:           {final: true}
  "a\uFEFF // +build b":
    initial: type
    states:
      type: {receive: {func: type}, send: {requestHTTP_reply: type}}
