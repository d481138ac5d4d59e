# Two players take turns. The machine knows whose turn it is; the handlers in
# rules.go know what a legal move is, and whether it ends the game.
protocol: https://example.com/chess/1.0

# Number the messages, so that the boards stay in step if some cross or come late.
sequenced: true

# A player may resign out of turn, while the opponent's message is on its way. Both
# then take that message back. If both resign at once, the one who sent `begin` loses.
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
      start: {send: {begin: my-move}, receive: {begin: their-move}}

      # A move passes the turn, unless its handler finds mate or stalemate.
      my-move:
        send: {move: [their-move, won, drawn], offer-draw: offering}
        follows: [their-move]
      their-move:
        receive: {move: [my-move, lost, drawn], offer-draw: deciding}
        follows: [my-move]

      # Only the player to move may offer a draw, and must wait for the answer. So an
      # offer and its answer can cross nothing but a resignation.
      offering: {receive: {accept-draw: drawn, decline-draw: my-move}, follows: [deciding]}
      deciding: {send: {accept-draw: drawn, decline-draw: their-move}, follows: [offering]}

      won:   {final: true, follows: [lost]}
      lost:  {final: true, follows: [won]}
      drawn: {final: true}
  black: {like: white}
