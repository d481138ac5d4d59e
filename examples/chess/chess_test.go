package main

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/corentings/chess/v2"

	"github.com/parley-engine/parley/threads"
)

// expect runs the program, and checks its exit status and that it prints each of
// want, in order. It returns all that was printed.
func expect(t *testing.T, args []string, stdin string, status int, want ...string) string {
	t.Helper()
	var out strings.Builder
	if got := exitCode(run(args, strings.NewReader(stdin), &out), &out); got != status {
		t.Fatalf("exit status %d, want %d:\n%s", got, status, &out)
	}
	rest, found := out.String(), false
	for _, text := range want {
		if _, rest, found = strings.Cut(rest, text); !found {
			t.Fatalf("%q is missing or out of order in:\n%s", text, &out)
		}
	}
	if strings.ContainsAny(out.String(), "\x1b\a\r\u009b\u202e") {
		t.Errorf("a control character was printed: %q", &out)
	}
	return out.String()
}

func TestDemo(t *testing.T) {
	expect(t, nil, "", 0,
		"4... Ke6", "White refuses it with e.m.invalid-move", "It is still Black's turn.",
		"6. Qxd8#", "-> their-move", "Black refuses it with e.m.invalid-move", "It is still White's turn.",
		"11. Bd8#", "White wins, 1-0. White: won (completed). Black: lost (completed).")
}

func TestUsage(t *testing.T) {
	expect(t, []string{"--help"}, "", 0, "usage:")
	expect(t, []string{"--watch"}, "", 2, "usage:")
	expect(t, []string{"--play", "game.pgn"}, "", 2, "usage:")
	expect(t, []string{"no\x1bsuch.pgn"}, "", 1, "such.pgn")
}

func TestRefusedMoveLeavesBothThreadsAsBefore(t *testing.T) {
	start := chess.StartingPosition()
	for _, move := range []string{"e5", "e2e5", "e7e5", "Nhf3", "O-O", "e4=Q", "Qxf7#", "e4#", "pardon?"} {
		t.Run(move, func(t *testing.T) {
			m, err := newMatch(t.Context(), start, io.Discard)
			if err != nil {
				t.Fatal(err)
			}
			if err := m.move(t.Context(), move); !errors.Is(err, errRefused) {
				t.Fatalf("got %v, want a refusal", err)
			}
			for side, state := range map[chess.Color]string{chess.White: "first-move", chess.Black: "their-move"} {
				thread, pos, err := m.stored(t.Context(), side)
				if err != nil {
					t.Fatal(err)
				}
				if thread.Status != threads.Active || thread.State != state || pos.String() != start.String() {
					t.Errorf("%s is %s in %s with %s", side.Name(), thread.Status, thread.State, pos)
				}
				if c := thread.Cause; c.Code != "e.m.invalid-move" || c.Remote != (side == chess.White) || thread.Dispute != nil {
					t.Errorf("%s has the cause %+v, and the dispute %v", side.Name(), c, thread.Dispute)
				}
			}
		})
	}
}

func TestPlay(t *testing.T) {
	for name, c := range map[string]struct {
		typed string
		want  []string
	}{
		"no input":        {"", []string{"1  R N B Q K B N R", "unfinished"}},
		"SAN and UCI":     {"e4\r\n g1f3 ", []string{"1. e4", "1... d5", "2. g1f3", "3  . . . . . N . .", "unfinished"}},
		"resignation":     {"e4\nResign\nd4\n", []string{"White sends resign", "Black wins"}},
		"nonsense":        {"\n\x1b[2J\n\xff\n" + strings.Repeat("x", 1<<17) + "\ne4\n", []string{"not a move", "not text", "1... d5"}},
		"endless mistake": {strings.Repeat("Ke5\n", 50) + "e4\n", []string{"e.m.invalid-move", "Ke5 was not sent", "1... d5", "my-move (active)"}},
		"to mate":         {"b3\nf4\na4\nh4\nf5\n", []string{"Black sends mate", "Black wins"}},
	} {
		t.Run(name, func(t *testing.T) { expect(t, []string{"--play"}, c.typed, 0, c.want...) })
	}
}
