package threads

// A table maps digests to threads, by linear probing. A built-in map would do, but
// each write to one changes several cache lines, which parallel commits then take
// from each other, and it never gives back its room.
type table struct {
	slots []slot // Its length is zero or a power of two, and some are always free.
	used  int
}

// A slot with no thread is free.
type slot struct {
	digest uint64
	thread *thread
}

const minSlots = 8

// home leaves out the low bits, which chose the stripe and so are all alike.
func (t *table) home(digest uint64) int { return t.wrap(int(digest / stripes)) }

func (t *table) wrap(i int) int { return i & (len(t.slots) - 1) }

// probe returns the position of the digest, or else the free one that it would take.
func (t *table) probe(digest uint64) int {
	i := t.home(digest)
	for t.slots[i].thread != nil && t.slots[i].digest != digest {
		i = t.wrap(i + 1)
	}
	return i
}

func (t *table) get(digest uint64) *thread {
	if t.used == 0 {
		return nil
	}
	return t.slots[t.probe(digest)].thread
}

func (t *table) set(digest uint64, to *thread) {
	if t.used >= len(t.slots)/4*3 {
		t.resize(max(2*len(t.slots), minSlots))
	}
	s := &t.slots[t.probe(digest)]
	if s.thread == nil {
		t.used++
	}
	*s = slot{digest, to}
}

// remove takes out a digest that is there.
func (t *table) remove(digest uint64) {
	// Later slots move back into the hole where it would cut them off from their home.
	hole := t.probe(digest)
	for i := t.wrap(hole + 1); t.slots[i].thread != nil; i = t.wrap(i + 1) {
		if t.wrap(i-t.home(t.slots[i].digest)) >= t.wrap(i-hole) {
			t.slots[hole], hole = t.slots[i], i
		}
	}
	t.slots[hole] = slot{}
	switch t.used--; {
	case t.used == 0:
		t.slots = nil
	case t.used < len(t.slots)/8:
		t.resize(len(t.slots) / 2)
	}
}

func (t *table) resize(size int) {
	old := t.slots
	t.slots = make([]slot, size)
	for _, s := range old {
		if s.thread != nil {
			t.slots[t.probe(s.digest)] = s
		}
	}
}
