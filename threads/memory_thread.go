package threads

import (
	"unique"

	"github.com/parley-engine/parley/message"
)

// A thread is all that the memory store keeps under one [Key]. It fills one of the
// allocator's sizes, 96 bytes: a further field belongs in its annex.
type thread struct {
	id     string // Never changes.
	serial uint32 // Its rank in order of creation, which only breaks ties and so may wrap.
	place  int32  // One more than its position in the shard's queue; 0 if not queued.

	party   *party
	labels  unique.Handle[labels]
	version int64
	due     instant
	value   string

	packed string // Its marks, while they are few.
	annex  *annex // Nil while that would be empty.
}

// An annex has what a short thread at rest does without.
type annex struct {
	marks  map[string]int64
	outbox outbox
}

// labels are the fields of a record that most threads have in common.
type labels struct {
	protocol    message.Protocol
	status      Status
	undelivered bool
}

func (t *thread) key() Key { return Key{Self: t.party.self, ID: t.id} }

func (t *thread) open() bool { return t.labels.Value().status.Open() }

func (t *thread) record() Record {
	l := t.labels.Value()
	return Record{
		Key: t.key(), Version: t.version, Peer: t.party.peer, Protocol: l.protocol, Status: l.status,
		Due: t.due.time(), Undelivered: l.undelivered, Value: t.value,
	}
}

// assign takes all of r but its key and peer.
func (t *thread) assign(r *Record) {
	if l := (labels{r.Protocol, r.Status, r.Undelivered}); t.version == 0 || l != t.labels.Value() {
		t.labels = unique.Make(l)
	}
	t.version, t.due, t.value = r.Version, dueAt(r.Due), r.Value
}

// extend returns the annex, which it makes if need be.
func (t *thread) extend() *annex {
	if t.annex == nil {
		t.annex = new(annex)
	}
	return t.annex
}
