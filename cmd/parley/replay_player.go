package main

import (
	"context"
	"slices"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A player is one role of a protocol, on an engine and a clock of its own.
type player struct {
	engine *engine.Engine
	clock  *clock.Mock
	spec   *fsmspec.Spec
	role   string
	self   string
	// choice is the state that the input in hand has chosen, if any.
	choice string
}

func newPlayer(spec *fsmspec.Spec, role, self string, now time.Time) (*player, error) {
	p := &player{clock: clock.NewMock(), spec: spec, role: role, self: self}
	p.clock.Set(now.UTC())
	return p, p.use(threads.NewMemory())
}

// use gives the player an engine on the store.
func (p *player) use(store threads.Store) (err error) {
	p.engine, err = engine.New(engine.Config{Store: store, Clock: p.clock, Limits: message.Limits{Size: maxMessage}})
	if err != nil {
		return err
	}
	return engine.Register(p.engine, p.spec, p.role, p.choosers())
}

// choosers returns a handler for each name whose transitions list several states.
func (p *player) choosers() engine.Handlers[struct{}] {
	handlers := engine.Handlers[struct{}]{}
	for _, state := range p.spec.Expanded().Roles[p.role].States {
		for _, move := range state.Moves() {
			if len(move.To) > 1 {
				handlers[move.Name] = p.choose
			}
		}
	}
	return handlers
}

func (p *player) choose(step *engine.Step, _ *struct{}) error {
	if p.choice != "" && !step.Replaying() {
		step.Choose(p.choice)
	}
	return nil
}

func (p *player) key(thread string) threads.Key {
	return threads.Key{Self: p.self, ID: thread}
}

// play answers one input, which is valid JSON unless it comes with an error.
func (p *player) play(ctx context.Context, input string, unreadable error) answer {
	switch {
	case jsonx.IsCompactEnvelope(input):
		return p.deliver(ctx, engine.Inbound{}, input) // The engine says to unpack it.
	case unreadable != nil:
		return failed(unreadable)
	case !jsonx.IsObject(input):
		return failed(fail.Payload(nil, `want an object, such as {"show": "t1"} or a message`))
	case isMessage(input):
		from, _ := jsonx.String(jsonx.Member(input, "from"))
		a := p.deliver(ctx, engine.Inbound{From: from}, input)
		a.title = "receive"
		return a
	}
	v, fields, err := readLine(input)
	if err != nil {
		return failed(err)
	}
	p.choice = fields.text("choose")
	a := v.do(p, ctx, fields)
	p.choice = ""
	a.title = v.name
	if object, ok := jsonx.String(fields.raw(v.name)); ok {
		a.title += " " + object
	}
	return a
}

func (p *player) deliver(ctx context.Context, in engine.Inbound, plaintext string) answer {
	in.To, in.Plaintext = p.self, []byte(plaintext)
	return answered(p.engine.Receive(ctx, in))
}

// isMessage tells a bare message, or its envelope, from a line with a verb. It
// must be asked first, since an Aries message may have a field of any name.
func isMessage(object string) bool {
	marks := []string{"type", "@type", "ciphertext", "protected", "signatures", "signature"}
	for name := range jsonx.Members(object) {
		if slices.Contains(marks, name) {
			return true
		}
	}
	return false
}
