package step

import (
	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// bindStored finds the thread's protocol, and follows states that were renamed.
func (r *run) bindStored() error {
	t := r.t
	if t.Protocol == "" {
		return nil
	}
	var err error
	if r.p, err = r.env.Protocols.Find(t.Protocol, t.Role); err != nil {
		return fail.State("thread %s runs %s as %s, which is not registered", plain.Quote(t.ID), t.Protocol, t.Role)
	}
	if len(r.p.Renamed) > 0 {
		t.Rename(r.p.Renamed)
	}
	if r.p.State(t.State) == nil {
		gone := fail.State("thread %s is in the state %s, which %s no longer has; name it under the was of another state",
			plain.Quote(t.ID), plain.Quote(t.State), r.p.Protocol)
		gone.PropertyName, gone.PropertyValue = "state", t.State
		return gone
	}
	return nil
}

// bind gives a thread that has not begun its protocol and role.
func (r *run) bind(p *Protocol) {
	t := r.t
	r.p, t.Role, t.State = p, p.Role, p.Initial
	t.Assign(t.Peer, p.Protocol)
	if p.Abandons && t.Cause != nil && t.Cause.Scope == problem.ScopeProtocol {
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
