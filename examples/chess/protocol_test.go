package main

import (
	"flag"
	"io"
	"testing"

	"github.com/corentings/chess/v2"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

var all = flag.Bool("all", false, "check the definition at the default bounds, which takes a minute")

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheDefinitionPassesTheChecker(t *testing.T) {
	spec, err := fsmspec.Parse("chess.yaml", definition)
	check(t, err)
	configs := []verify.Config{{Faults: 2, Loops: 1}, {Faults: 1, Loops: 2}}
	if *all {
		configs = []verify.Config{{}}
	}
	for _, bounds := range configs {
		result, err := verify.Check(t.Context(), spec, bounds)
		check(t, err)
		if !result.Passed(false) {
			t.Errorf("%+v", result)
		}
	}
}

// What has ended the game stands, so there the players hear of a dispute.
func TestAResignationTakesBackWhatCrossesItUnlessThatEndedTheGame(t *testing.T) {
	// The player to move can mate or stalemate. That player also begins the game.
	for fen, moves := range map[string]struct{ plain, mate, stalemate string }{
		"7k/5K2/8/6Q1/8/8/8/8 w - - 0 1": {"Qa5", "Qg7", "Qg6"},
		"8/8/8/8/6q1/8/5k2/7K b - - 0 1": {"Qa4", "Qg2", "Qg3"},
	} {
		start, err := parseFEN(fen)
		check(t, err)
		opener, other := start.Turn(), start.Turn().Other()
		move := func(text string) engine.Draft { return engine.Draft{Name: "move", Body: turn{text}} }
		for name, c := range map[string]struct {
			offered  bool // Whether the opener has offered a draw.
			resigner chess.Color
			crossing engine.Draft
			reaches  string // Where that leaves its sender, until the resignation arrives.
			loser    chess.Color
		}{
			"a move":          {false, other, move(moves.plain), "their-move", other},
			"an illegal move": {false, other, move("Nf3"), "their-move", other},
			"a mate":          {false, other, move(moves.mate), "won", other},
			"a stalemate":     {false, other, move(moves.stalemate), "drawn", other},
			"an offer":        {false, other, engine.Draft{Name: "offer-draw"}, "offering", other},
			"an acceptance":   {true, opener, engine.Draft{Name: "accept-draw"}, "drawn", opener},
			"a declined draw": {true, opener, engine.Draft{Name: "decline-draw"}, "their-move", opener},
			"a resignation":   {false, other, engine.Draft{Name: "resign"}, "lost", opener},
		} {
			t.Run(opener.Name()+" begins/"+name, func(t *testing.T) {
				ctx := t.Context()
				m, err := newMatch(ctx, start, io.Discard)
				check(t, err)
				if c.offered {
					check(t, m.say(ctx, opener, "offer-draw"))
				}
				resigner, crosser := m.players[c.resigner], m.players[c.resigner.Other()]
				resignation, err := resigner.engine.Send(ctx, resigner.key, engine.Draft{Name: "resign"})
				check(t, err)
				crossing, err := crosser.engine.Send(ctx, crosser.key, c.crossing)
				check(t, err)
				if crossing.State != c.reaches {
					t.Errorf("it leads to %s, want %s", crossing.State, c.reaches)
				}
				check(t, m.deliver(ctx, c.resigner, resignation))
				check(t, m.deliver(ctx, c.resigner.Other(), crossing))

				if c.reaches == "won" || c.reaches == "drawn" {
					stands, _, err := m.stored(ctx, c.resigner.Other())
					check(t, err)
					resigned, _, err := m.stored(ctx, c.resigner)
					check(t, err)
					if stands.State != c.reaches || stands.Status != threads.Completed || stands.Dispute == nil ||
						resigned.Dispute == nil || resigned.Dispute.PeerState != c.reaches {
						t.Errorf("the game is %s in %s; the disputes are %v and %v", stands.Status, stands.State, stands.Dispute, resigned.Dispute)
					}
					return
				}
				for side, state := range map[chess.Color]string{c.loser: "lost", c.loser.Other(): "won"} {
					thread, pos, err := m.stored(ctx, side)
					check(t, err)
					if thread.State != state || thread.Status != threads.Completed || thread.Errors != 0 || thread.Dispute != nil || pos.String() != fen {
						t.Errorf("%s is %s in %s, with %d errors and %s", side.Name(), thread.Status, thread.State, thread.Errors, pos)
					}
				}
			})
		}
	}
}
