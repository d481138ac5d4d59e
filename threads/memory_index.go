package threads

import (
	"slices"
	"sync"
)

// index leads from the hash of (self, peer, message id) to the digests of the threads
// that may have that mark. It has an entry for every message, so each is small and
// free of pointers, which spares the collector reading them.
type index [stripes]stripe

// A stripe has each mark's digest in at most one of its two maps.
type stripe struct {
	sync.Mutex
	sole   map[digest]digest
	shared map[digest]*crowd
	_      padding
}

// lock takes the stripe from one end of the hash, and the digest from the other.
func (x *index) lock(hash uint64) (*stripe, digest) {
	s := &x[hash%stripes]
	s.Lock()
	return s, digest(hash >> 32)
}

func (x *index) add(hash uint64, thread digest) {
	s, mark := x.lock(hash)
	defer s.Unlock()
	if c := s.shared[mark]; c != nil {
		c.add(thread)
	} else if first, taken := s.sole[mark]; taken {
		c = &crowd{seats: map[digest]seat{}}
		c.add(first)
		c.add(thread)
		s.sole, s.shared = without(s.sole, mark), with(s.shared, mark, c)
	} else {
		s.sole = with(s.sole, mark, thread)
	}
}

// remove undoes one add.
func (x *index) remove(hash uint64, thread digest) {
	s, mark := x.lock(hash)
	defer s.Unlock()
	if c := s.shared[mark]; c == nil {
		s.sole = without(s.sole, mark)
	} else if c.remove(thread); len(c.members) == 0 {
		s.shared = without(s.shared, mark)
	}
}

// candidate returns a thread under the hash that is not one of except.
func (x *index) candidate(hash uint64, except []digest) (digest, bool) {
	s, mark := x.lock(hash)
	defer s.Unlock()
	if c := s.shared[mark]; c != nil {
		for _, thread := range c.members {
			if !slices.Contains(except, thread) {
				return thread, true
			}
		}
	}
	thread, ok := s.sole[mark]
	return thread, ok && !slices.Contains(except, thread)
}

// A crowd is a multiset of threads whose order follows from its history alone, which
// that of a map does not.
type crowd struct {
	members []digest
	seats   map[digest]seat
}

type seat struct{ position, count int }

func (c *crowd) add(thread digest) {
	s, ok := c.seats[thread]
	if !ok {
		s.position, c.members = len(c.members), append(c.members, thread)
	}
	c.seats[thread] = seat{s.position, s.count + 1}
}

func (c *crowd) remove(thread digest) {
	s := c.seats[thread]
	if s.count > 1 {
		c.seats[thread] = seat{s.position, s.count - 1}
		return
	}
	last := c.members[len(c.members)-1]
	c.members[s.position], c.seats[last] = last, seat{s.position, c.seats[last].count}
	c.members = c.members[:len(c.members)-1]
	delete(c.seats, thread)
}
