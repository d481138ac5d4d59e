package step

import (
	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// bindStored finds the thread's protocol.
func (r *run) bindStored() (err error) {
	r.p, err = r.env.Protocols.Of(r.t)
	return err
}

// Of returns the role that runs a stored thread, or nil if it has none yet, and follows
// states that were renamed. The error says what this set lacks to run it.
func (ps *Protocols) Of(t *record.Thread) (*Protocol, error) {
	if t.Protocol == "" {
		return nil, nil
	}
	p, err := ps.Find(t.Protocol, t.Role)
	if err != nil {
		return nil, fail.State("thread %s runs %s as %s, which is not registered", plain.Quote(t.ID), t.Protocol, t.Role)
	}
	if p.Identity.Major == 0 && p.Protocol != t.Protocol {
		p = &Protocol{p.Replacing(t.Protocol), p.Handlers}
	}
	if len(p.Renamed) > 0 {
		t.Rename(p.Renamed)
	}
	if p.State(t.State) == nil {
		gone := fail.State("thread %s is in the state %s, which %s no longer has; name it under the was of another state",
			plain.Quote(t.ID), plain.Quote(t.State), p.Protocol)
		gone.PropertyName, gone.PropertyValue = "state", t.State
		return nil, gone
	}
	return p, nil
}

// bind gives a thread that has not begun its protocol and role.
func (r *run) bind(p *Protocol) {
	t := r.t
	r.p, t.Role, t.State = p, p.Role, p.Initial
	t.Assign(t.Peer, p.Protocol)
	if p.Abandons && t.Cause != nil && (t.Cause.Scope == problem.ScopeProtocol || p.EveryErrorEnds) {
		r.end(threads.Abandoned) // The error came before we knew what p does here.
	}
}

// settings returns the protocol's, or defaults for a thread that only reports have reached.
func (r *run) settings() *machine.Settings {
	if r.p == nil {
		return &unbound
	}
	return &r.p.Settings
}
