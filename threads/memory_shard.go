package threads

import (
	"slices"
	"sync"
)

// padding keeps the locks of neighbouring stripes off each other's cache line.
type padding [64]byte

// A shard holds some of the threads. Its lock guards them too.
type shard struct {
	sync.Mutex
	// threads is keyed by the digest of a Key, which takes less room and
	// lets the map grow without reading any string.
	threads map[digest]*thread
	twins   map[digest][]*thread // The few whose digest was taken when they came.
	queue   queue
	_       padding
}

// first returns the first thread with the digest that matches, or nil.
func (s *shard) first(d digest, match func(*thread) bool) *thread {
	if t := s.threads[d]; t != nil && match(t) {
		return t
	}
	if i := slices.IndexFunc(s.twins[d], match); i >= 0 {
		return s.twins[d][i]
	}
	return nil
}

func (s *shard) get(d digest, key Key) *thread {
	return s.first(d, func(t *thread) bool { return t.key() == key })
}

func (s *shard) all(yield func(*thread) bool) {
	for _, t := range s.threads {
		if !yield(t) {
			return
		}
	}
	for _, twins := range s.twins {
		for _, t := range twins {
			if !yield(t) {
				return
			}
		}
	}
}

func (s *shard) add(d digest, t *thread) {
	if s.threads[d] == nil {
		s.threads = with(s.threads, d, t)
	} else {
		s.twins = with(s.twins, d, append(s.twins[d], t))
	}
}

func (s *shard) remove(d digest, t *thread) {
	t.due = never
	s.queue.update(t)
	if s.threads[d] == t {
		s.threads = without(s.threads, d)
	} else if s.twins[d] = slices.DeleteFunc(s.twins[d], func(twin *thread) bool { return twin == t }); len(s.twins[d]) == 0 {
		s.twins = without(s.twins, d)
	}
}

// with sets a key, in a map that it makes if need be.
func with[K comparable, V any](m map[K]V, key K, value V) map[K]V {
	if m == nil {
		m = map[K]V{}
	}
	m[key] = value
	return m
}

// without deletes a key, and lets go of an emptied map, which would keep its room.
func without[K comparable, V any](m map[K]V, key K) map[K]V {
	delete(m, key)
	if len(m) == 0 {
		return nil
	}
	return m
}
