protocol: https://example.com/chess/1.0
sequenced: true
roles:
  white:
    initial: my-turn
    states:
      my-turn:    {send: {move: their-turn, mate: over}, follows: [their-turn]}
      their-turn: {receive: {move: my-turn, mate: over}, follows: [my-turn], timeout: 1d}
      over:       {final: true}
  black:
    initial: their-turn
    states:
      their-turn: {receive: {move: my-turn, mate: over}, timeout: 1d}
      my-turn:    {send: {move: their-turn, mate: over}}
      over:       {final: true}
