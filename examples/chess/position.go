package main

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/corentings/chess/v2"
)

var fenPattern = regexp.MustCompile(`^[1-8KQRBNPkqrbnp/]+ [wb] [KQkq-]+ (-|[a-h][36]) \d{1,6} \d{1,6}$`)

// parseFEN reads a position. It checks what the library takes on trust, and would
// answer with a panic or an impossible move.
func parseFEN(fen string) (*chess.Position, error) {
	pos := new(chess.Position)
	if !fenPattern.MatchString(fen) || pos.UnmarshalText([]byte(fen)) != nil {
		return nil, errors.New("it is not a position in FEN")
	}
	for _, side := range []chess.Color{chess.White, chess.Black} {
		if !possibleArmy(pos.Board(), side) {
			return nil, fmt.Errorf("%s has no king, or too many pieces", side.Name())
		}
		if !possibleCastling(pos, side) {
			return nil, fmt.Errorf("%s may castle, but the king or rook has moved", side.Name())
		}
	}
	return pos, nil
}

func possibleArmy(b *chess.Board, side chess.Color) bool {
	count := map[chess.PieceType]int{}
	for _, piece := range b.SquareMap() {
		if piece.Color() == side {
			count[piece.Type()]++
		}
	}
	promoted := max(count[chess.Queen]-1, 0) + max(count[chess.Rook]-2, 0) +
		max(count[chess.Bishop]-2, 0) + max(count[chess.Knight]-2, 0)
	return count[chess.King] == 1 && count[chess.Pawn]+promoted <= 8
}

func possibleCastling(pos *chess.Position, side chess.Color) bool {
	rank := chess.Rank1
	if side == chess.Black {
		rank = chess.Rank8
	}
	home := func(piece chess.PieceType, file chess.File) bool {
		return pos.Board().Piece(chess.NewSquare(file, rank)) == chess.NewPiece(piece, side)
	}
	for wing, corner := range map[chess.Side]chess.File{chess.KingSide: chess.FileH, chess.QueenSide: chess.FileA} {
		if pos.CastleRights().CanCastle(side, wing) && (!home(chess.King, chess.FileE) || !home(chess.Rook, corner)) {
			return false
		}
	}
	return true
}

// label returns a move with its number, as "3. d4" or "3... Bg4".
func label(pos *chess.Position, move string) string {
	dots := "."
	if pos.Turn() == chess.Black {
		dots = "..."
	}
	return fmt.Sprintf("%d%s %s", (pos.Ply()+1)/2, dots, move)
}

// diagram draws a position in letters, with White's in capitals.
func diagram(pos *chess.Position) string {
	var b strings.Builder
	for rank := chess.Rank8; rank >= chess.Rank1; rank-- {
		fmt.Fprintf(&b, "\n    %s ", rank)
		for file := chess.FileA; file <= chess.FileH; file++ {
			piece := pos.Board().Piece(chess.NewSquare(file, rank))
			switch piece.Color() {
			case chess.White:
				b.WriteString(" " + strings.ToUpper(piece.Type().String()))
			case chess.Black:
				b.WriteString(" " + piece.Type().String())
			default:
				b.WriteString(" .")
			}
		}
	}
	return b.String() + "\n       a b c d e f g h\n"
}
