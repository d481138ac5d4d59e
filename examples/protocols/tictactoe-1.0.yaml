# The sample protocol of Aries RFC 0003. It has one role, so both parties register "player".
protocol: did:sov:SLfEi9esrjzybysFxQZbfq;spec/tictactoe/1.0
dialect: aries
withhold_warnings: true
on_protocol_error: abandon
# A wrong move is taken back, and the game goes on.
codes: {not-your-turn: m, already-occupied: m, bad-move: m}
problems:
  - {code: e.m.req.unexpected-message, scope: m}
roles:
  player:
    initial: start
    any: {send: {outcome: done}, receive: {outcome: done}, except: [start]}
    states:
      start: {send: {move: their-move}, receive: {move: my-move}}
      # The handler of a move chooses wrap-up if it ends the game.
      my-move:    {send: {move: [their-move, wrap-up]}, follows: [their-move]}
      their-move: {receive: {move: [my-move, wrap-up]}}
      wrap-up:    {final: true, send: {outcome: done}, receive: {outcome: done}}
      # Either may cross the outcome that ended the game.
      done: {final: true, ignore: [outcome, move]}
  # The second seat, for the checker and for scenarios.
  opponent: {like: player}
