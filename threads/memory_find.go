package threads

import (
	"context"
	"hash/maphash"
	"slices"
	"sync"
)

func (m *memory) Find(ctx context.Context, self, peer, id string) (Key, error) {
	if err := ctx.Err(); err != nil {
		return Key{}, err
	}
	digest := m.markDigest(m.digest(self, peer), id)
	var refuted []*thread
	for {
		t := m.index.candidate(digest, refuted)
		if t == nil {
			return Key{}, ErrNotFound
		}
		if key := (Key{Self: self, ID: t.id}); m.hasMark(key, peer, id) {
			return key, nil
		}
		refuted = append(refuted, t)
	}
}

// hasMark checks a candidate: digests can collide, and the thread may have changed
// since the index named it.
func (m *memory) hasMark(key Key, peer, id string) bool {
	s, digest := m.locate(key)
	s.Lock()
	defer s.Unlock()
	t := s.get(digest, key)
	if t == nil || t.party.peer != peer {
		return false
	}
	_, ok := t.marks.get(id)
	return ok
}

func (m *memory) markDigest(party uint64, id string) uint64 {
	return party ^ maphash.String(m.seed, id)
}

func (m *memory) unindex(t *thread) {
	for id := range t.marks.all {
		m.index.remove(m.markDigest(t.party.digest, id), t)
	}
}

// index leads from the digest of (self, peer, message id) to the threads that may
// have that mark. A digest is in at most one of a stripe's two maps.
type index [stripes]struct {
	sync.Mutex
	sole   map[uint64]*thread
	shared map[uint64]*crowd
	_      padding
}

func (x *index) add(digest uint64, t *thread) {
	s := &x[digest%stripes]
	s.Lock()
	defer s.Unlock()
	if s.sole == nil {
		s.sole = map[uint64]*thread{}
	}
	if c := s.shared[digest]; c != nil {
		c.add(t)
		return
	}
	first := s.sole[digest]
	if first == nil {
		s.sole[digest] = t
		return
	}
	if s.shared == nil {
		s.shared = map[uint64]*crowd{}
	}
	s.sole = without(s.sole, digest)
	s.shared[digest] = &crowd{members: []*thread{first}, position: map[*thread]int{first: 0}}
	s.shared[digest].add(t)
}

func (x *index) remove(digest uint64, t *thread) {
	s := &x[digest%stripes]
	s.Lock()
	defer s.Unlock()
	if s.sole[digest] == t {
		s.sole = without(s.sole, digest)
	} else if c := s.shared[digest]; c != nil {
		if c.remove(t); len(c.members) == 0 {
			s.shared = without(s.shared, digest)
		}
	}
}

// candidate returns a thread under the digest that is not one of except, or nil.
func (x *index) candidate(digest uint64, except []*thread) *thread {
	s := &x[digest%stripes]
	s.Lock()
	defer s.Unlock()
	members := []*thread{s.sole[digest]}
	if c := s.shared[digest]; c != nil {
		members = c.members
	}
	for _, t := range members {
		if !slices.Contains(except, t) {
			return t
		}
	}
	return nil
}

// A crowd is a set of threads whose order follows from its history alone, which
// that of a map does not.
type crowd struct {
	members  []*thread
	position map[*thread]int
}

func (c *crowd) add(t *thread) {
	if _, ok := c.position[t]; !ok {
		c.position[t] = len(c.members)
		c.members = append(c.members, t)
	}
}

func (c *crowd) remove(t *thread) {
	i, ok := c.position[t]
	if !ok {
		return
	}
	last := len(c.members) - 1
	c.members[i] = c.members[last]
	c.position[c.members[i]] = i
	c.members = slices.Delete(c.members, last, last+1)
	delete(c.position, t)
}
