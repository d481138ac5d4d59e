package step

import (
	"cmp"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// Only the host moves a thread to another identity (rules 2 and 28).

// Reaches reports whether the message's sender can reach the thread at all.
func (in Receive) Reaches(t *record.Thread) bool {
	return in.From != "" && (t.Peer == "" || sameParty(t.Peer, in.From) || sameParty(t.Peer, in.Prior))
}

func sameParty(a, b string) bool { return a == b || ident.Party(a) == ident.Party(b) }

// setPeer has the thread take the sender of a message that reaches it as its peer.
func (r *run) setPeer(in Receive) {
	switch t := r.t; {
	case t.Peer == "":
		t.Assign(in.From, t.Protocol)
	case !sameParty(t.Peer, in.From) || t.Peer != in.From && t.Peer == in.Prior:
		r.rebind(in.From)
		r.emit(threads.Event{Kind: threads.EventRotated, Name: in.From})
	}
}

// Rebind gives the thread to another peer.
type Rebind struct{ Peer string }

func (in Rebind) apply(r *run) error {
	if !ident.Valid(in.Peer) {
		return BadName("peer", in.Peer)
	}
	r.rebind(in.Peer)
	return nil
}

func (r *run) rebind(peer string) {
	if !sameParty(r.t.Peer, peer) {
		r.Left = r.t.Peer
	}
	r.t.Assign(peer, r.t.Protocol)
	r.Rekeyed = r.Rekeyed || r.t.Thid != ""
}

// Rotate moves the thread to another identity of ours.
type Rotate struct{ Identity string }

func (in Rotate) apply(r *run) error {
	t := r.t
	switch {
	case !ident.Valid(in.Identity):
		return BadName("identity", in.Identity)
	case in.Identity == t.Self():
		return nil
	}
	t.Identity, r.Rekeyed = in.Identity, true
	r.emit(threads.Event{Kind: threads.EventRotated, Name: in.Identity})
	return nil
}

// address writes the thread's parties as they are now. The headers are for DIDs alone,
// so a key's fragment or the host's name for a connection stays off the wire.
func (r *run) address(m *message.Message) {
	m.From, m.To = ident.DID(r.t.Self()), nil
	if did := ident.DID(r.t.Peer); did != "" {
		m.To = []string{did}
	}
}

// peerOnTheWire names the peer where some name is needed.
func (r *run) peerOnTheWire() string { return cmp.Or(ident.DID(r.t.Peer), r.t.Peer) }
