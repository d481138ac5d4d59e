package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/corentings/chess/v2"
)

// Two of these moves were never played: Ke6 is out of the king's reach, and Qxd8#
// claims mate by jumping a pawn.
const demoMoves = "e4 c6 d4 d5 Nc3 dxe4 Nxe4 Ke6 Nf6 Qd3 e5 Qxd8# dxe5 Qa5+ Bd2 Qxe5 O-O-O Nxe4 Qd8+ Kxd8 Bg5+ Kc7 Bd8#"

// demo plays a short game to mate.
func demo(ctx context.Context, out io.Writer) error {
	fmt.Fprint(out, "Réti - Tartakower, Vienna 1910, with two illegal moves slipped in\n\n")
	m, err := newMatch(ctx, chess.StartingPosition(), out)
	if err != nil {
		return err
	}
	for move := range strings.FieldsSeq(demoMoves) {
		if err := m.move(ctx, move); err != nil && !errors.Is(err, errRefused) {
			return err
		}
	}
	return m.showEnd(ctx)
}
