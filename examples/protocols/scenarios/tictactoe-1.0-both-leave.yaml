# Both leave at once, one of them out of turn. Each ignores the other's outcome.
definition: ../tictactoe-1.0.yaml
network: {manual: true}
steps:
  - {as: player, send: move}
  - {deliver: player}
  - {as: player, send: outcome, body: {winner: null}}
  - {as: opponent, send: outcome, body: {winner: null}}
  - {deliver: player}
  - {deliver: opponent}
  - expect: {player: {state: done, errors: 0}, opponent: {state: done, errors: 0}, in_step: true}
