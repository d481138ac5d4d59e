package main

import (
	"context"
	"slices"
	"strings"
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
	return engine.Register(p.engine, p.spec, p.role, engine.NoHandlers)
}

func (p *player) key(thread string) threads.Key {
	return threads.Key{Self: p.self, ID: thread}
}

// play answers one input, which is valid JSON unless it comes with an error.
func (p *player) play(ctx context.Context, input string, unreadable error) answer {
	switch {
	case isCompactEnvelope(input):
		return p.deliver(ctx, "", input) // The engine says to unpack it.
	case unreadable != nil:
		return failed(unreadable)
	case !jsonx.IsObject(input):
		return failed(fail.Payload(nil, `want an object, such as {"show": "t1"} or a message`))
	case isMessage(input):
		from, _ := jsonx.String(jsonx.Member(input, "from"))
		a := p.deliver(ctx, from, input)
		a.title = "receive"
		return a
	}
	v, fields, err := readLine(input)
	if err != nil {
		return failed(err)
	}
	a := v.do(p, ctx, fields)
	a.title = v.name
	if object, ok := jsonx.String(fields.raw(v.name)); ok {
		a.title += " " + object
	}
	return a
}

func (p *player) deliver(ctx context.Context, from, plaintext string) answer {
	return answered(p.engine.Receive(ctx, engine.Inbound{From: from, To: p.self, Plaintext: []byte(plaintext)}))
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

// isCompactEnvelope recognises a JWE or JWS in compact form, quoted or not.
func isCompactEnvelope(input string) bool {
	return strings.HasPrefix(strings.TrimPrefix(input, `"`), "ey") && strings.Count(input, ".") >= 2
}
