package main

import (
	"cmp"
	"slices"

	"github.com/corentings/chess/v2"
)

var worth = map[chess.PieceType]int{chess.Pawn: 10, chess.Knight: 30, chess.Bishop: 30, chess.Rook: 50, chess.Queen: 90}

// reply picks a move by looking one ahead: mate, else the richest capture, else
// the move that ends nearest the centre. There must be a legal one.
func reply(pos *chess.Position) string {
	best := slices.MaxFunc(pos.ValidMoves(), func(a, b chess.Move) int {
		return cmp.Compare(score(pos, &a), score(pos, &b))
	})
	return chess.AlgebraicNotation{}.Encode(pos, &best)
}

func score(pos *chess.Position, m *chess.Move) int {
	if pos.Update(m).Status() == chess.Checkmate {
		return 1000
	}
	file, rank := int(m.S2().File()), int(m.S2().Rank())
	central := min(file, 7-file) + min(rank, 7-rank)
	return worth[pos.Board().Piece(m.S2()).Type()] + worth[m.Promo()] + central
}
