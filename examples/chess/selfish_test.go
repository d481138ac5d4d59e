package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/corentings/chess/v2"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/internal/selfish"
	"github.com/parley-engine/parley/fsmspec"
)

// exchange plays a game between the host and a selfish opponent, who take turns. Each word
// is a move, or a message about a draw. It returns the board after each.
func exchange(t *testing.T, spec *fsmspec.Spec, opponent *selfish.Peer, hostBegins bool, fen, words string) (boards []string) {
	check(t, engine.Register(opponent.Host, spec, "white", handlers))
	players := []func(string, any){opponent.HostSends, opponent.Send}
	if hostBegins {
		opponent.HostStarts("begin", setup{fen})
	} else {
		slices.Reverse(players)
		opponent.Send("begin", setup{fen})
	}
	for i, word := range strings.Fields(words) {
		if strings.HasSuffix(word, "-draw") || word == "resign" {
			players[i%2](word, nil)
		} else {
			players[i%2]("move", turn{word})
		}
		boards = append(boards, string(opponent.Thread().Data))
	}
	if thread := opponent.Thread(); thread.Errors > 0 {
		t.Fatalf("the game has an error: %+v", thread.Cause)
	}
	return boards
}

func TestASelfishOpponentErasesNoGame(t *testing.T) {
	spec, err := fsmspec.Parse("chess.yaml", definition)
	check(t, err)
	start := chess.StartingPosition().String()
	for name, c := range map[string]struct {
		hostBegins      bool
		fen, words, end string
	}{
		"mate":          {false, start, "f3 e5 g4 Qh4#", "won"},
		"mate at once":  {true, "7k/5K2/8/6Q1/8/8/8/8 w - - 0 1", "Qg7", "won"},
		"resignation":   {true, start, "e4 resign", "won"},
		"stalemate":     {true, "7k/5K2/8/6Q1/8/8/8/8 w - - 0 1", "Qg6", "drawn"},
		"their offer":   {true, start, "e4 offer-draw accept-draw", "drawn"},
		"our own offer": {true, start, "offer-draw accept-draw", "drawn"},
	} {
		t.Run(name, func(t *testing.T) {
			selfish.Each(t, spec, func(t *testing.T, opponent *selfish.Peer) {
				exchange(t, spec, opponent, c.hostBegins, c.fen, c.words)
				opponent.CheatInVain(c.end)
			})
		})
	}
}

func TestASelfishOpponentTakesBackNoMove(t *testing.T) {
	spec, err := fsmspec.Parse("chess.yaml", definition)
	check(t, err)
	for name, c := range map[string]struct {
		words    string
		accepted int // How many moves both have accepted.
	}{
		"the first move":      {"e4", 1},
		"a blunder":           {"e4 d5 Qg4", 3},
		"a blunder, punished": {"e4 d5 Qg4 Bxg4", 3}, // Our own move may still be refused.
	} {
		t.Run(name, func(t *testing.T) {
			selfish.Each(t, spec, func(t *testing.T, opponent *selfish.Peer) {
				boards := exchange(t, spec, opponent, false, chess.StartingPosition().String(), c.words)
				opponent.Cheat()
				if thread := opponent.Thread(); !slices.Contains(boards[c.accepted-1:], string(thread.Data)) {
					t.Errorf("the game is %s in %s with %s", thread.Status, thread.State, thread.Data)
				}
			})
		})
	}
}
