package main

import (
	"context"
	"fmt"

	"github.com/corentings/chess/v2"
)

// showRefusal prints the report that the mover got, and holds both stored boards
// against the position before the move.
func (m *match) showRefusal(ctx context.Context, before *chess.Position) error {
	mover := before.Turn()
	for _, side := range []chess.Color{mover, mover.Other()} {
		thread, pos, err := m.stored(ctx, side)
		if err != nil {
			return err
		}
		if pos.String() != before.String() {
			return fmt.Errorf("%s's board did not go back: %s", side.Name(), pos)
		}
		if side == mover {
			fmt.Fprintf(m.out, "  %s refuses it with %s\n", mover.Other().Name(), thread.Cause.Code)
			fmt.Fprintf(m.out, "  %s\n", printable(thread.Cause.Text))
		}
		fmt.Fprintf(m.out, "  %s's board is as before: %s\n", side.Name(), pos)
	}
	return m.showStates(ctx, "  It is still "+mover.Name()+"'s turn.")
}

// showEnd prints the last position and how the game stands.
func (m *match) showEnd(ctx context.Context) error {
	white, pos, err := m.stored(ctx, chess.White)
	if err != nil {
		return err
	}
	fmt.Fprintln(m.out, diagram(pos))
	switch white.State {
	case "won":
		return m.showStates(ctx, "White wins, 1-0.")
	case "lost":
		return m.showStates(ctx, "Black wins, 0-1.")
	case "drawn":
		return m.showStates(ctx, "A draw, 1/2-1/2.")
	default:
		return m.showStates(ctx, "The game is unfinished.")
	}
}

func (m *match) showStates(ctx context.Context, lead string) error {
	white, _, err := m.stored(ctx, chess.White)
	if err != nil {
		return err
	}
	black, _, err := m.stored(ctx, chess.Black)
	if err != nil {
		return err
	}
	fmt.Fprintf(m.out, "%s White: %s (%s). Black: %s (%s).\n", lead, white.State, white.Status, black.State, black.Status)
	return nil
}
