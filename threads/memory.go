package threads

import (
	"context"
	"hash/maphash"
	"strings"
	"sync/atomic"
)

// NewMemory returns an empty [Store] that keeps threads in the process's memory.
// Calls on different threads run in parallel, and only List reads more threads
// than it concerns. The same calls in the same order give the same results: Claim
// takes the earliest due first, and among equals the oldest thread.
func NewMemory() Store {
	return &memory{seed: maphash.MakeSeed()}
}

// stripes is the number of parts, each with its own lock, into which every table
// of the memory store is split.
const stripes = 64

// memory is the [Store] of [NewMemory]. The locks of parties and index may be
// taken under that of a shard, and no other two are ever held together.
type memory struct {
	// The seed is random so that a peer cannot aim its ids at one stripe. No result
	// may depend on it.
	seed    maphash.Seed
	shards  [stripes]shard
	parties parties
	index   index
	created atomic.Uint32
}

// InProcess tells the engine that no call waits, or copies a value.
func (*memory) InProcess() {}

// A digest is a short hash. Two names may share one, so whatever is found by it is checked.
type digest uint32

// hash hashes an ordered pair of names.
func (m *memory) hash(first, second string) uint64 {
	const odd = 0x9e3779b97f4a7c15
	return maphash.String(m.seed, first)*odd + maphash.String(m.seed, second)
}

func (m *memory) locate(key Key) (*shard, digest) {
	d := digest(m.hash(key.Self, key.ID))
	return &m.shards[d%stripes], d
}

func (m *memory) Load(ctx context.Context, key Key, ids []string) (Record, []Mark, error) {
	if err := ctx.Err(); err != nil {
		return Record{}, nil, err
	}
	s, d := m.locate(key)
	s.Lock()
	defer s.Unlock()
	t := s.get(d, key)
	if t == nil {
		return Record{}, nil, ErrNotFound
	}
	return t.record(), t.marksAmong(ids), nil
}

func (m *memory) Commit(ctx context.Context, change *Change) error {
	if err := change.Validate(); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	r := &change.Record
	s, d := m.locate(r.Key)
	s.Lock()
	defer s.Unlock()
	t := s.get(d, r.Key)
	switch {
	case t == nil && r.Version == 1 && !change.Delete:
		t = m.create(r)
		s.add(d, t)
	case t == nil || t.version != r.Version-1:
		return ErrConflict
	case change.Delete:
		s.remove(d, t)
		m.release(d, t)
		return nil
	default:
		m.recount(d, t, r)
	}
	t.assign(r)
	s.queue.update(t)
	m.addMarks(d, t, change.Marks)
	t.changeOutbox(change.Remove, change.Put)
	return nil
}

func (m *memory) create(r *Record) *thread {
	return &thread{id: strings.Clone(r.Key.ID), party: m.join(r), serial: m.created.Add(1)}
}

func (m *memory) join(r *Record) *party {
	return m.parties.join(m.hash(r.Key.Self, r.Peer), pair{r.Key.Self, r.Peer}, r.Status.Open())
}

// recount keeps Count and Find true of a thread whose record is about to be r.
func (m *memory) recount(d digest, t *thread, r *Record) {
	old, wasOpen := t.party, t.open()
	if old.peer == r.Peer {
		if wasOpen != r.Status.Open() {
			m.parties.turn(old, r.Status.Open())
		}
		return
	}
	m.unindex(d, t)
	m.parties.leave(old, wasOpen)
	t.party = m.join(r)
	for id := range t.marks {
		m.index.add(m.markHash(t.party.hash, id), d)
	}
}

// release drops what refers to a deleted thread.
func (m *memory) release(d digest, t *thread) {
	m.unindex(d, t)
	m.parties.leave(t.party, t.open())
}

func (m *memory) Count(ctx context.Context, self, peer string) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	return m.parties.count(m.hash(self, peer), pair{self, peer}), nil
}
