package threads

import (
	"sync"
	"unique"
)

// padding keeps the locks of neighbouring stripes off each other's cache line.
type padding [64]byte

// A shard holds some of the threads. Its lock guards them too.
type shard struct {
	sync.Mutex
	// threads is keyed by the digest of a Key, which takes a quarter of the room
	// and lets the map grow without reading any string.
	threads map[uint64]*thread
	queue   queue
	_       padding
}

func (s *shard) get(digest uint64, key Key) *thread {
	t := s.threads[digest]
	for t != nil && t.key() != key {
		t = t.twin
	}
	return t
}

func (s *shard) add(digest uint64, t *thread) {
	if s.threads == nil {
		s.threads = map[uint64]*thread{}
	}
	t.twin, s.threads[digest] = s.threads[digest], t
}

func (s *shard) remove(digest uint64, t *thread) {
	t.due = never
	s.queue.update(t)

	first := s.threads[digest]
	link := &first
	for *link != t {
		link = &(*link).twin
	}
	*link = t.twin
	if first == nil {
		s.threads = without(s.threads, digest)
	} else {
		s.threads[digest] = first
	}
}

// without deletes a key, and lets go of an emptied map, which would keep its room.
func without[K comparable, V any](m map[K]V, key K) map[K]V {
	delete(m, key)
	if len(m) == 0 {
		return nil
	}
	return m
}

// A thread is all that the memory store keeps under one [Key].
type thread struct {
	id     string  // Never changes.
	serial uint64  // Its rank in order of creation. Never changes.
	twin   *thread // The next thread whose key has the same digest.

	party       *party
	labels      unique.Handle[labels]
	version     int64
	due         instant
	value       string
	undelivered bool

	place  int32 // One more than its position in the shard's queue; 0 if not queued.
	marks  marks
	outbox outbox
}

// labels are the strings of a record that most threads have in common.
type labels struct {
	protocol string
	status   Status
}

func (t *thread) key() Key { return Key{Self: t.party.self, ID: t.id} }

func (t *thread) open() bool { return t.labels.Value().status.Open() }

func (t *thread) record() Record {
	l := t.labels.Value()
	return Record{
		Key: t.key(), Version: t.version, Peer: t.party.peer, Protocol: l.protocol, Status: l.status,
		Due: t.due.time(), Undelivered: t.undelivered, Value: t.value,
	}
}

// assign takes all of r but its key and peer.
func (t *thread) assign(r *Record) {
	if l := (labels{r.Protocol, r.Status}); t.version == 0 || l != t.labels.Value() {
		t.labels = unique.Make(l)
	}
	t.version, t.due, t.undelivered, t.value = r.Version, dueAt(r.Due), r.Undelivered, r.Value
}
