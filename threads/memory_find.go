package threads

import (
	"context"
	"hash/maphash"
)

func (m *memory) Find(ctx context.Context, self, peer, id string) (Key, error) {
	if err := ctx.Err(); err != nil {
		return Key{}, err
	}
	short := shorten(new([64]byte), id)
	hash := m.markHash(m.hash(self, peer), short)
	var refuted []digest
	for {
		d, ok := m.index.candidate(hash, refuted)
		if !ok {
			return Key{}, ErrNotFound
		}
		if key, ok := m.shards[d%stripes].marked(d, pair{self, peer}, short); ok {
			return key, nil
		}
		refuted = append(refuted, d)
	}
}

// marked checks a candidate: digests can collide, and the thread may have changed
// since the index named it.
func (s *shard) marked(d digest, names pair, id markID) (Key, bool) {
	s.Lock()
	defer s.Unlock()
	t := s.first(d, func(t *thread) bool {
		_, ok := t.mark(id)
		return ok && t.party.pair == names
	})
	if t == nil {
		return Key{}, false
	}
	return t.key(), true
}

func (m *memory) markHash(party uint64, id markID) uint64 {
	return party ^ maphash.Bytes(m.seed, id)
}

func (m *memory) unindex(d digest, t *thread) {
	for id := range t.marks {
		m.index.remove(m.markHash(t.party.hash, id), d)
	}
}
