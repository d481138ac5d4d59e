package main

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"io"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

//go:embed college.yaml
var definition []byte

const (
	applicantDID = "did:example:applicant"
	collegeDID   = "did:example:college"
)

// A stage holds two engines that share nothing but a clock and a network.
type stage struct {
	ctx                context.Context
	spec               *fsmspec.Spec
	clock              *clock.Mock
	applicant, college *engine.Engine
	network            []threads.Outgoing // The messages on their way.
	thread             string             // The id of the current application.

	out   io.Writer
	notes []string
	err   error // The first failure. Keeping it here lets a scene read as a story.
}

func newStage(ctx context.Context, out io.Writer) (*stage, error) {
	spec, err := fsmspec.Parse("college.yaml", definition)
	if err != nil {
		return nil, err
	}
	s := &stage{ctx: ctx, spec: spec, clock: clock.NewMock(), out: out}
	s.clock.Set(time.Date(2030, time.January, 7, 9, 0, 0, 0, time.UTC))
	if s.applicant, err = s.newParty("applicant", s.narrate); err != nil {
		return nil, err
	}
	if s.college, err = s.newParty("college", s.narrate, s.collectFee); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *stage) newParty(role string, listeners ...engine.Listener) (*engine.Engine, error) {
	ids := 0
	eng, err := engine.New(engine.Config{
		Clock: s.clock,
		NewID: func() string { ids++; return fmt.Sprint(role, "-", ids) },
		// A real transport would pack the plaintext in an envelope and post it.
		Transport: func(_ context.Context, m threads.Outgoing) error {
			s.network = append(s.network, m)
			return nil
		},
		Listeners: listeners,
	})
	if err != nil {
		return nil, err
	}
	return eng, engine.Register(eng, s.spec, role, handlers)
}

// apply has the applicant start a thread, which becomes the current one.
func (s *stage) apply(thread string) {
	s.thread = thread
	s.do(s.applicant.Start(s.ctx, engine.Opening{
		Protocol: s.spec.Protocol,
		Self:     applicantDID,
		Peer:     collegeDID,
		ID:       thread,
		First:    engine.Draft{Name: "apply"},
	}))
}

// post puts a message of the applicant's on the network.
func (s *stage) post(name string, body any) {
	_, err := s.applicant.Send(s.ctx, s.key(applicantDID), engine.Draft{Name: name, Body: body})
	s.check(err)
}

// send posts a message and delivers it.
func (s *stage) send(name string, body any) {
	s.post(name, body)
	s.deliver()
}

// do takes what a call to an engine returned, and delivers what the call sent.
func (s *stage) do(_ engine.Result, err error) {
	s.check(err)
	s.deliver()
}

// deliver hands over messages, and the answers to them, until none is left.
func (s *stage) deliver() {
	s.showNotes()
	for len(s.network) > 0 && s.err == nil {
		m := s.network[0]
		s.network = s.network[1:]
		result, err := s.party(m.To).Receive(s.ctx, engine.Inbound{From: m.Thread.Self, To: m.To, Plaintext: m.Plaintext})
		s.check(err)
		s.showMessage(m, result)
		s.showNotes()
	}
}

// stored returns the current thread as one party has it.
func (s *stage) stored(did string) engine.Thread {
	thread, err := s.party(did).Thread(s.ctx, s.key(did))
	s.check(err)
	return thread
}

func (s *stage) party(did string) *engine.Engine {
	if did == collegeDID {
		return s.college
	}
	return s.applicant
}

func (s *stage) key(did string) threads.Key { return threads.Key{Self: did, ID: s.thread} }

func (s *stage) check(err error) { s.err = cmp.Or(s.err, err) }
