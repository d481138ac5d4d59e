package main

import (
	"fmt"
	"strings"

	"github.com/corentings/chess/v2"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
)

// A board is the data that each player keeps with a thread.
type board struct {
	FEN string `json:"fen"`
}

// A setup is the body of "begin".
type setup struct {
	FEN string `json:"fen"`
}

// A turn is the body of "move".
type turn struct {
	Move string `json:"move"`
}

var handlers = engine.Handlers[board]{
	"begin": engine.On(onBegin),
	"move":  engine.On(onMove),
}

func onBegin(_ *engine.Step, b *board, body setup) error {
	if _, err := parseFEN(body.FEN); err != nil {
		return problem.New("e.m.invalid-position")
	}
	b.FEN = body.FEN
	return nil
}

// onMove runs for the player who sends a move and for the one who receives it. Both
// have the same board and the same text, so they agree on whether it ends the game.
func onMove(step *engine.Step, b *board, body turn) error {
	pos, err := parseFEN(b.FEN)
	if err != nil {
		return err
	}
	move, err := judge(pos, body.Move)
	legal := err == nil
	if !legal && step.Received() {
		return problem.New("e.m.invalid-move", body.Move, err.Error()).
			WithComment("The move {1} is invalid: {2}.")
	}
	// A careful sender would refuse its own illegal move. Ours passes the turn, as a nil
	// move does, and leaves it to the opponent's report to put it right.
	b.FEN = pos.Update(move).String()
	switch kind := claim(pos, body.Move); {
	case !legal: // A win is a point of no return, so a false "#" must not lead there.
	case kind == "stalemate":
		step.Choose("drawn")
	case kind == "mate" && step.Received():
		step.Choose("lost")
	case kind == "mate":
		step.Choose("won")
	}
	return nil
}

// judge returns the move that text names, if it is legal and does what it claims.
func judge(pos *chess.Position, text string) (*chess.Move, error) {
	move, err := findMove(pos, text)
	if err != nil {
		return nil, err
	}
	if actual, claimed := kindOf(pos, move), claim(pos, text); actual != claimed {
		return nil, fmt.Errorf("it is a %s, not a %s", actual, claimed)
	}
	return move, nil
}

// claim returns what text is played as: a move, a mate or a stalemate. A "#"
// claims mate, rightly or not.
func claim(pos *chess.Position, text string) string {
	if strings.Contains(text, "#") {
		return "mate"
	}
	if move, err := findMove(pos, text); err == nil {
		return kindOf(pos, move)
	}
	return "move"
}

func kindOf(pos *chess.Position, move *chess.Move) string {
	switch pos.Update(move).Status() {
	case chess.Checkmate:
		return "mate"
	case chess.Stalemate:
		return "stalemate"
	default:
		return "move"
	}
}
