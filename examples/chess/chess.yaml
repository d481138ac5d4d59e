# Two players take turns. The machine knows whose turn it is; the handlers in
# rules.go know what a legal move is.
protocol: https://example.com/chess/1.0

# Number the messages, so that the boards stay in step if some cross or come late.
sequenced: true

# A game survives this many refused moves. One more, and it falls silent.
max_errors: {count: 10}

roles:
  # Whoever is to move sends `begin`, since a game may start from any position.
  # `mate` and `stalemate` are moves that claim to end the game.
  # `follows` pairs a state with the one that the opponent is in meanwhile.
  # A player may resign out of turn, as in real games. That can cross a move, so
  # `parley check` fails this definition; a scenario shows what then happens.
  white:
    initial: start
    states:
      start: {send: {begin: my-move}, receive: {begin: their-move}}
      my-move:
        send: {move: their-move, mate: won, stalemate: drawn, resign: lost, offer-draw: offering}
        receive: {resign: won}
        follows: [their-move]
      their-move:
        receive: {move: my-move, mate: lost, stalemate: drawn, resign: won, offer-draw: deciding}
        send: {resign: lost}
        follows: [my-move]
      offering: {receive: {accept-draw: drawn, decline-draw: my-move}, follows: [deciding]}
      deciding: {send: {accept-draw: drawn, decline-draw: their-move}, follows: [offering]}
      won: {final: true, follows: [lost]}
      lost: {final: true, follows: [won]}
      drawn: {final: true}
  black:
    initial: start
    states:
      start: {send: {begin: my-move}, receive: {begin: their-move}}
      my-move:
        send: {move: their-move, mate: won, stalemate: drawn, resign: lost, offer-draw: offering}
        receive: {resign: won}
      their-move:
        receive: {move: my-move, mate: lost, stalemate: drawn, resign: won, offer-draw: deciding}
        send: {resign: lost}
      offering: {receive: {accept-draw: drawn, decline-draw: my-move}}
      deciding: {send: {accept-draw: drawn, decline-draw: their-move}}
      won: {final: true}
      lost: {final: true}
      drawn: {final: true}
