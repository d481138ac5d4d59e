# Two players take turns. The machine knows whose turn it is; the handlers in
# rules.go know what a legal move is, and whether it ends the game.
protocol: https://example.com/chess/1.0

# Number the messages, so that the boards stay in step if some cross or come late.
sequenced: true

# A player may resign out of turn, while the opponent's message is on its way. Both
# then take that message back, unless it has ended the game. If both resign at once,
# the one who sent `begin` loses.
wins: [resign]

# A game survives this many refused moves. One more, and it falls silent.
max_errors: {count: 10}

roles:
  white:
    initial: start
    any: {send: {resign: lost}, receive: {resign: won}, except: [start]}
    # `follows` pairs a state with the one that the opponent is in meanwhile.
    states:
      # Whoever is to move sends `begin`, since a game may start from any position.
      start: {send: {begin: first-move}, receive: {begin: their-move}}

      # A move passes the turn, unless its handler finds mate or stalemate. It stands for
      # good once the opponent has accepted it, and so is in my-move.
      my-move:
        send: {move: [their-move, won, drawn], offer-draw: offering}
        follows: [their-move]
        commits: true
      # The same with no point of no return, since `begin` may yet be refused.
      first-move:
        send: {move: [their-move, won, drawn], offer-draw: offering}
        follows: [their-move]
      their-move:
        receive: {move: [my-move, lost, drawn], offer-draw: deciding}
        follows: [my-move, first-move]

      # Only the player to move may offer a draw, and must wait for the answer. So an
      # offer and its answer can cross nothing but a resignation.
      offering: {receive: {accept-draw: drawn, decline-draw: my-move}, follows: [deciding]}
      deciding: {send: {accept-draw: drawn, decline-draw: their-move}, follows: [offering]}

      # A win or a draw stands at once. `lost` has no point, since two resignations may cross.
      won:   {final: true, follows: [lost], commits: true}
      lost:  {final: true, follows: [won]}
      drawn: {final: true, commits: true}
  black: {like: white}

accept:
  - kind: dispute
    message: resign
    reason: >-
      A resignation may cross a mate or a draw. Were that taken back, the opponent could
      undo any result by claiming to have crossed it.
