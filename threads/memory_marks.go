package threads

import (
	"encoding/binary"
	"slices"
	"strings"
)

// marks is a thread's table of marks. Most threads are short, and keep theirs end
// to end in one small array that is searched from the start; a thread that outgrows
// it moves to a map.
type marks struct {
	packed []byte // For each mark: 2 bytes of id length, 8 of value, the id.
	table  map[string]int64
}

const (
	markHeader = 2 + 8
	maxPacked  = 768 // Sixteen marks whose ids are UUIDs.
)

func unpack(packed []byte) (id []byte, value int64, rest []byte) {
	end := markHeader + int(binary.LittleEndian.Uint16(packed))
	return packed[markHeader:end], int64(binary.LittleEndian.Uint64(packed[2:])), packed[end:]
}

func (m *marks) get(id string) (value int64, ok bool) {
	for rest := m.packed; len(rest) > 0; {
		var other []byte
		if other, value, rest = unpack(rest); string(other) == id {
			return value, true
		}
	}
	value, ok = m.table[id]
	return value, ok
}

// among returns the marks for ids, each once.
func (m *marks) among(ids []string) []Mark {
	var found []Mark
	for _, id := range ids {
		if value, ok := m.get(id); ok {
			found = append(found, Mark{ID: id, Value: value})
		}
	}
	if len(found) < 2 {
		return found
	}
	slices.SortFunc(found, func(a, b Mark) int { return strings.Compare(a.ID, b.ID) })
	return slices.Compact(found)
}

// all yields every mark, in no fixed order.
func (m *marks) all(yield func(id string, value int64) bool) {
	for rest := m.packed; len(rest) > 0; {
		id, value, after := unpack(rest)
		if !yield(string(id), value) {
			return
		}
		rest = after
	}
	for id, value := range m.table {
		if !yield(id, value) {
			return
		}
	}
}

// reserve makes room for marks that are about to be added, and no more: doubling
// would leave a quarter of every idle thread's array unused.
func (m *marks) reserve(more []Mark) {
	if m.table != nil {
		return
	}
	size := len(m.packed)
	for _, mark := range more {
		size += markHeader + len(mark.ID)
	}
	switch {
	case size > maxPacked:
		table := map[string]int64{}
		for id, value := range m.all {
			table[id] = value
		}
		*m = marks{table: table}
	case size > cap(m.packed):
		m.packed = append(make([]byte, 0, size), m.packed...)
	}
}

// add reports whether the mark, for which room was reserved, is new.
func (m *marks) add(mark Mark) bool {
	if _, ok := m.get(mark.ID); ok {
		return false
	}
	if m.table != nil {
		m.table[strings.Clone(mark.ID)] = mark.Value
		return true
	}
	m.packed = binary.LittleEndian.AppendUint16(m.packed, uint16(len(mark.ID)))
	m.packed = binary.LittleEndian.AppendUint64(m.packed, uint64(mark.Value))
	m.packed = append(m.packed, mark.ID...)
	return true
}
