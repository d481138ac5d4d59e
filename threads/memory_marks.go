package threads

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/shortid"
)

// A markID is a message id in the short form under which the memory store keeps it.
type markID []byte

// shorten takes a buffer, which spares the usual id an allocation.
func shorten(buffer *[64]byte, id string) markID { return shortid.Append(buffer[:0], id) }

// Most threads are short, and keep their marks end to end in one short string that is
// searched from the start. Each is a varint of the id's length, the id, and a varint
// of the value. A thread that outgrows the string moves to a map.
const maxPacked = 512 // Two dozen marks whose ids are UUIDs.

func unpack(packed []byte) (id markID, value int64, rest []byte) {
	length, n := binary.Uvarint(packed)
	id, rest = packed[n:n+int(length)], packed[n+int(length):]
	value, n = binary.Varint(rest)
	return id, value, rest[n:]
}

func search(packed []byte, id markID) (value int64, ok bool) {
	for len(packed) > 0 {
		var other markID
		if other, value, packed = unpack(packed); string(other) == string(id) {
			return value, true
		}
	}
	return 0, false
}

func (t *thread) mark(id markID) (value int64, ok bool) {
	if t.annex == nil || t.annex.marks == nil {
		return search([]byte(t.packed), id)
	}
	value, ok = t.annex.marks[string(id)]
	return value, ok
}

// marksAmong returns the marks for ids, each once.
func (t *thread) marksAmong(ids []string) (found []Mark) {
	var buffer [64]byte
	for _, id := range ids {
		if value, ok := t.mark(shorten(&buffer, id)); ok {
			found = append(found, Mark{ID: id, Value: value})
		}
	}
	if len(found) < 2 {
		return found
	}
	slices.SortFunc(found, func(a, b Mark) int { return strings.Compare(a.ID, b.ID) })
	return slices.Compact(found)
}

// marks yields every mark, in no fixed order.
func (t *thread) marks(yield func(id markID, value int64) bool) {
	for rest := []byte(t.packed); len(rest) > 0; {
		id, value, after := unpack(rest)
		if !yield(id, value) {
			return
		}
		rest = after
	}
	if t.annex == nil {
		return
	}
	for id, value := range t.annex.marks {
		if !yield(markID(id), value) {
			return
		}
	}
}

// addMarks adds those of the marks that the thread does not have, and indexes them.
func (m *memory) addMarks(d digest, t *thread, marks []Mark) {
	var buffer [64]byte
	added := make([]byte, 0, 128)
	for _, mark := range marks {
		id := shorten(&buffer, mark.ID)
		if _, known := t.mark(id); known {
			continue
		}
		if _, twice := search(added, id); twice {
			continue
		}
		m.index.add(m.markHash(t.party.hash, id), d)
		if len(t.packed)+len(added) > maxPacked {
			t.spill(added)
			added = added[:0]
		}
		if t.annex != nil && t.annex.marks != nil {
			t.annex.marks[string(id)] = mark.Value
		} else {
			added = binary.AppendVarint(append(binary.AppendUvarint(added, uint64(len(id))), id...), mark.Value)
		}
	}
	if len(added) > 0 {
		t.packed = string(append(append(make([]byte, 0, 2*maxPacked), t.packed...), added...))
	}
}

// spill moves the thread's packed marks, and some more, to a map.
func (t *thread) spill(more []byte) {
	t.packed += string(more)
	table := map[string]int64{}
	for id, value := range t.marks {
		table[string(id)] = value
	}
	t.packed, t.extend().marks = "", table
}
