package storetest

import (
	"maps"
	"slices"
	"time"

	"github.com/parley-engine/parley/threads"
)

// A model is a store too simple to be wrong: it answers everything by a scan.
type model map[threads.Key]*modelThread

type modelThread struct {
	record threads.Record
	marks  map[string]int64
	outbox map[int64]string
}

// commit reports whether the change applies.
func (m model) commit(c threads.Change) bool {
	k := c.Record.Key
	t := m[k]
	if t == nil && !c.Delete {
		t = &modelThread{marks: map[string]int64{}, outbox: map[int64]string{}}
	}
	if t == nil || t.record.Version != c.Record.Version-1 {
		return false
	}
	if c.Delete {
		delete(m, k)
		return true
	}
	m[k], t.record = t, c.Record
	for _, mark := range c.Marks {
		if _, ok := t.marks[mark.ID]; !ok {
			t.marks[mark.ID] = mark.Value
		}
	}
	for _, seq := range c.Remove {
		delete(t.outbox, seq)
	}
	for _, item := range c.Put {
		t.outbox[item.Seq] = item.Value
	}
	return true
}

// records returns, in order of key, those that pass a test.
func (m model) records(pass func(threads.Record) bool) []threads.Record {
	var records []threads.Record
	for _, t := range m {
		if pass(t.record) {
			records = append(records, t.record)
		}
	}
	slices.SortFunc(records, byKey)
	return records
}

func (m model) find(self, peer, id string) []threads.Key {
	var keys []threads.Key
	for k, t := range m {
		if _, ok := t.marks[id]; ok && k.Self == self && t.record.Peer == peer {
			keys = append(keys, k)
		}
	}
	return keys
}

func (m model) next() time.Time {
	var earliest time.Time
	for _, t := range m {
		if due := t.record.Due; !due.IsZero() && (earliest.IsZero() || due.Before(earliest)) {
			earliest = due
		}
	}
	return earliest
}

func (t *modelThread) marksFor(ids []string) []threads.Mark {
	var marks []threads.Mark
	for _, id := range ids {
		if value, ok := t.marks[id]; ok {
			marks = append(marks, mark(id, value))
		}
	}
	return marks
}

func (t *modelThread) items(from int64) []threads.Item {
	var items []threads.Item
	for _, seq := range slices.Sorted(maps.Keys(t.outbox)) {
		if seq >= from {
			items = append(items, threads.Item{Seq: seq, Value: t.outbox[seq]})
		}
	}
	return items
}

func matching(records []threads.Record, f threads.Filter) []threads.Record {
	return slices.DeleteFunc(slices.Clone(records), func(r threads.Record) bool {
		return f.Self != "" && f.Self != r.Key.Self ||
			f.Peer != "" && f.Peer != r.Peer ||
			f.Protocol != "" && f.Protocol != r.Protocol ||
			f.Status != "" && f.Status != r.Status ||
			f.Undelivered && !r.Undelivered
	})
}
