package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/corentings/chess/v2"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

//go:embed chess.yaml
var definition []byte

var errRefused = errors.New("the move was refused")

// A player is one side of the game, with an engine and a store of its own.
type player struct {
	engine *engine.Engine
	key    threads.Key
}

// A match is one thread between two players, who share only plaintext messages.
type match struct {
	spec    *fsmspec.Spec
	players map[chess.Color]player
	out     io.Writer
}

// newMatch begins a game from the given position.
func newMatch(ctx context.Context, start *chess.Position, out io.Writer) (*match, error) {
	spec, err := fsmspec.Parse("chess.yaml", definition)
	if err != nil {
		return nil, err
	}
	m := &match{spec: spec, players: map[chess.Color]player{}, out: out}
	for _, side := range []chess.Color{chess.White, chess.Black} {
		role := strings.ToLower(side.Name())
		eng, err := engine.New(engine.Config{})
		if err != nil {
			return nil, err
		}
		if err := engine.Register(eng, spec, role, handlers); err != nil {
			return nil, err
		}
		m.players[side] = player{eng, threads.Key{Self: "did:example:" + role, ID: "game"}}
	}

	first, second := m.players[start.Turn()], m.players[start.Turn().Other()]
	result, err := first.engine.Start(ctx, engine.Opening{
		Protocol: spec.Protocol,
		Self:     first.key.Self,
		Peer:     second.key.Self,
		ID:       first.key.ID,
		First:    engine.Draft{Name: "begin", Body: setup{FEN: start.String()}},
	})
	if err != nil {
		return nil, err
	}
	return m, m.deliver(ctx, start.Turn(), result)
}

// move sends a move, legal or not, for the side whose turn it is. If the opponent
// refuses it, move shows what both have stored and returns errRefused.
func (m *match) move(ctx context.Context, text string) error {
	before, pos, err := m.stored(ctx, chess.White)
	if err != nil {
		return err
	}
	fmt.Fprintf(m.out, "%-14s", label(pos, text))
	if err := m.send(ctx, pos.Turn(), claim(pos, text), engine.Draft{Name: "move", Body: turn{Move: text}}); err != nil {
		return err
	}
	after, _, err := m.stored(ctx, chess.White)
	if err != nil || after.Errors == before.Errors {
		return err
	}
	if err := m.showRefusal(ctx, pos); err != nil {
		return err
	}
	return errRefused
}

// say sends a message that has no body.
func (m *match) say(ctx context.Context, side chess.Color, name string) error {
	fmt.Fprintf(m.out, "%-14s", "")
	return m.send(ctx, side, name, engine.Draft{Name: name})
}

// send sends a message, and shows it as what.
func (m *match) send(ctx context.Context, side chess.Color, what string, draft engine.Draft) error {
	p := m.players[side]
	result, err := p.engine.Send(ctx, p.key, draft)
	if err != nil {
		return err
	}
	fmt.Fprintf(m.out, "%s sends %-11s -> %s\n", side.Name(), what, result.State)
	return m.deliver(ctx, side, result)
}

// deliver hands what one side sent to the other, and any answer back. These
// engines have no transport, so that is the caller's job.
func (m *match) deliver(ctx context.Context, from chess.Color, sent engine.Result) error {
	for _, msg := range sent.Sent {
		to := m.players[from.Other()]
		answer, err := to.engine.Receive(ctx, engine.Inbound{From: msg.From(), To: msg.To, Plaintext: msg.Plaintext})
		if err != nil {
			return err
		}
		if err := m.deliver(ctx, from.Other(), answer); err != nil {
			return err
		}
	}
	return nil
}

// stored returns the thread and the position as one side's store has them.
func (m *match) stored(ctx context.Context, side chess.Color) (engine.Thread, *chess.Position, error) {
	p := m.players[side]
	thread, err := p.engine.Thread(ctx, p.key)
	if err != nil {
		return thread, nil, err
	}
	var b board
	if err := thread.Data.Decode(&b); err != nil {
		return thread, nil, err
	}
	pos, err := parseFEN(b.FEN)
	return thread, pos, err
}
