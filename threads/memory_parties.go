package threads

import (
	"strings"
	"sync"
)

type pair struct{ self, peer string }

// A party is the one copy of a pair that all its threads share. It never changes,
// so reading it costs parallel threads nothing.
type party struct {
	pair
	hash uint64
}

type tally struct {
	party         *party
	threads, open int
}

// parties counts the threads of each pair. A commit comes here only when a thread
// begins, ends, changes its peer or is deleted.
type parties [stripes]struct {
	sync.Mutex
	tallies map[pair]*tally
	_       padding
}

// join counts a thread in.
func (ps *parties) join(hash uint64, names pair, open bool) *party {
	s := &ps[hash%stripes]
	s.Lock()
	defer s.Unlock()
	t := s.tallies[names]
	if t == nil {
		t = &tally{party: &party{pair{strings.Clone(names.self), strings.Clone(names.peer)}, hash}}
		s.tallies = with(s.tallies, t.party.pair, t)
	}
	t.threads++
	if open {
		t.open++
	}
	return t.party
}

// turn counts a thread that has just become open, or ceased to be.
func (ps *parties) turn(p *party, open bool) {
	s := &ps[p.hash%stripes]
	s.Lock()
	defer s.Unlock()
	if open {
		s.tallies[p.pair].open++
	} else {
		s.tallies[p.pair].open--
	}
}

// leave counts a thread out, and forgets the party with its last one.
func (ps *parties) leave(p *party, open bool) {
	s := &ps[p.hash%stripes]
	s.Lock()
	defer s.Unlock()
	t := s.tallies[p.pair]
	t.threads--
	if open {
		t.open--
	}
	if t.threads == 0 {
		s.tallies = without(s.tallies, p.pair)
	}
}

func (ps *parties) count(hash uint64, names pair) int {
	s := &ps[hash%stripes]
	s.Lock()
	defer s.Unlock()
	if t := s.tallies[names]; t != nil {
		return t.open
	}
	return 0
}
