package main

import (
	"context"
	"fmt"
	"io"

	"github.com/corentings/chess/v2"

	"github.com/parley-engine/parley/threads"
)

// replay plays through the first game of a PGN file, and stops at an illegal move.
func replay(ctx context.Context, path string, out io.Writer) error {
	g, err := readPGN(path)
	if err != nil {
		return err
	}
	start, err := g.start()
	if err != nil {
		return err
	}
	if g.more {
		fmt.Fprintln(out, "The file goes on after its first game. Playing only the first.")
	}
	fmt.Fprintf(out, "%s\n\n", printable(g.title()))
	m, err := newMatch(ctx, start, out)
	if err != nil {
		return err
	}
	for _, move := range g.moves {
		if thread, _, err := m.stored(ctx, chess.White); err != nil {
			return err
		} else if thread.Status == threads.Completed {
			return fmt.Errorf("line %d: %s comes after the end of the game", move.line, move.text)
		}
		if err := m.move(ctx, move.text); err != nil {
			return fmt.Errorf("line %d: %s: %w", move.line, move.text, err)
		}
	}
	if err := m.conclude(ctx, g.result); err != nil {
		return err
	}
	return m.showEnd(ctx)
}

// endings holds White's last state for each result that ends a game.
var endings = map[string]string{"1-0": "won", "0-1": "lost", "1/2-1/2": "drawn"}

// conclude reaches a result that the moves did not, by resignation or agreement.
func (m *match) conclude(ctx context.Context, result string) error {
	white, pos, err := m.stored(ctx, chess.White)
	ending := endings[result]
	switch {
	case err != nil, ending == "", ending == white.State:
		return err
	case white.Status == threads.Completed:
		return fmt.Errorf("the result is given as %s, but on the board White has %s", result, white.State)
	case ending == "won":
		return m.say(ctx, chess.Black, "resign")
	case ending == "lost":
		return m.say(ctx, chess.White, "resign")
	}
	if err := m.say(ctx, pos.Turn(), "offer-draw"); err != nil {
		return err
	}
	return m.say(ctx, pos.Turn().Other(), "accept-draw")
}
