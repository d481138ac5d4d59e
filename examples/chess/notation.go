package main

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/corentings/chess/v2"
)

// movePattern matches SAN and UCI. Its groups are the piece, the file and rank that
// it leaves, its target, the promotion, and castling.
var movePattern = regexp.MustCompile(
	`^(?:([KQRBNP]?)([a-h]?)([1-8]?)[-x]?([a-h][1-8])=?([QRBNqrbn]?)|([O0o]-[O0o](?:-[O0o])?))(?:e\.p\.)?[+#!?]{0,4}$`)

// findMove returns the one legal move that text names. The library's own decoders
// will not do: one takes any UCI move as legal, the other reads Nhf3 as Nf3.
func findMove(pos *chess.Position, text string) (*chess.Move, error) {
	parts := movePattern.FindStringSubmatch(text)
	if parts == nil {
		return nil, errors.New("it is neither SAN nor UCI")
	}
	moves := slices.DeleteFunc(pos.ValidMoves(), func(m chess.Move) bool { return !fits(pos, &m, parts) })
	switch len(moves) {
	case 0:
		return nil, errors.New("it is not legal in this position")
	case 1:
		return &moves[0], nil
	default:
		return nil, errors.New("more than one piece can make it")
	}
}

func fits(pos *chess.Position, m *chess.Move, parts []string) bool {
	piece, file, rank, target, promotion, castling := parts[1], parts[2], parts[3], parts[4], parts[5], parts[6]
	switch {
	case len(castling) == len("O-O"):
		return m.HasTag(chess.KingSideCastle)
	case len(castling) == len("O-O-O"):
		return m.HasTag(chess.QueenSideCastle)
	case piece == "" && file == "": // A pawn that names no file stays on its own.
		piece, file = "P", target[:1]
	case piece == "" && rank == "":
		piece = "P"
	}
	return m.S2().String() == target &&
		strings.EqualFold(m.Promo().String(), promotion) &&
		(piece == "" || strings.EqualFold(pos.Board().Piece(m.S1()).Type().String(), piece)) &&
		(file == "" || m.S1().File().String() == file) &&
		(rank == "" || m.S1().Rank().String() == rank)
}
