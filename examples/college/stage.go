package main

import (
	"cmp"
	"context"
	_ "embed"
	"io"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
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
	network            *sim.Network
	applicant, college *sim.Party
	bank               *bank
	thread             string // The id of the current application.

	out   io.Writer
	notes []string
	err   error // The first failure. Keeping it here lets a scene read as a story.
}

func newStage(ctx context.Context, out io.Writer) (*stage, error) {
	spec, err := fsmspec.Parse("college.yaml", definition)
	if err != nil {
		return nil, err
	}
	s := &stage{ctx: ctx, spec: spec, out: out}
	s.bank = &bank{note: s.note, held: map[string]charge{}}
	if s.network, err = sim.New(sim.Config{Manual: true, Strict: true, Start: time.Date(2030, time.January, 7, 9, 0, 0, 0, time.UTC)}); err != nil {
		return nil, err
	}
	if s.applicant, err = s.join(applicantDID); err != nil {
		return nil, err
	}
	if s.college, err = s.join(collegeDID); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *stage) join(did string) (*sim.Party, error) {
	return s.network.Join(did, engine.Config{Listeners: []engine.Listener{s.narrate}}, func(e *engine.Engine) error {
		if did == collegeDID {
			return registerCollege(e, s.spec, s.bank)
		}
		return engine.Register(e, s.spec, "applicant", applicantHandlers)
	})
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
	for len(s.network.InFlight()) > 0 && s.err == nil {
		entry := len(s.network.Transcript())
		s.check(s.network.Deliver(s.ctx, s.network.InFlight()[0]))
		s.showMessage(s.network.Transcript()[entry])
		s.showNotes()
	}
}

// stored returns the current thread as one party has it.
func (s *stage) stored(did string) engine.Thread {
	thread, err := s.party(did).Thread(s.ctx, s.key(did))
	s.check(err)
	return thread
}

func (s *stage) party(did string) *sim.Party {
	if did == collegeDID {
		return s.college
	}
	return s.applicant
}

func (s *stage) key(did string) threads.Key { return threads.Key{Self: did, ID: s.thread} }

func (s *stage) check(err error) { s.err = cmp.Or(s.err, err) }
