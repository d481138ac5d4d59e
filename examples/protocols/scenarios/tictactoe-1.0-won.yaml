# A wrong move is taken back. The board decides the end, and an outcome may follow it.
definition: ../tictactoe-1.0.yaml
steps:
  - {as: player, send: move, body: {me: X, moves: ["X:B2"]}}
  - {as: player, refuse: move, with: already-occupied}
  - {as: opponent, send: move, body: {me: O, moves: ["X:B2", "O:B2"]}}
  - expect: {opponent: {state: my-move, cause: already-occupied}, player: {state: their-move}}
  - {as: opponent, send: move, body: {me: O, moves: ["X:B2", "O:A2"]}}
  - {as: player, send: move, body: {me: X, moves: ["X:B2", "O:A2", "X:A1"]}}
  - {as: opponent, send: move, body: {me: O, moves: ["X:B2", "O:A2", "X:A1", "O:B1"]}}
  - {as: player, send: move, body: {me: X, moves: ["X:B2", "O:A2", "X:A1", "O:B1", "X:C3"]}, to: wrap-up}
  - expect: {player: {state: wrap-up, status: completed}, opponent: {state: wrap-up, status: completed}}
  - {as: opponent, send: outcome, body: {winner: X}}
  - expect: {player: {state: done}, opponent: {state: done}, in_step: true}
