package threads

import (
	"cmp"
	"context"
	"slices"
)

func (m *memory) Outbox(ctx context.Context, key Key, from int64, limit int) ([]Item, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s, d := m.locate(key)
	s.Lock()
	defer s.Unlock()
	t := s.get(d, key)
	if t == nil || t.annex == nil || limit < 1 {
		return nil, nil
	}
	i, _ := t.annex.outbox.search(from)
	items := t.annex.outbox[i:]
	return append([]Item(nil), items[:min(limit, len(items))]...), nil
}

func (t *thread) changeOutbox(remove []int64, put []Item) {
	if len(remove)+len(put) == 0 {
		return
	}
	a := t.extend()
	if a.outbox.apply(remove, put); len(a.outbox) == 0 && a.marks == nil {
		t.annex = nil
	}
}

// An outbox is a thread's items in order of Seq.
type outbox []Item

func (o *outbox) search(seq int64) (int, bool) {
	return slices.BinarySearchFunc(*o, seq, func(item Item, seq int64) int { return cmp.Compare(item.Seq, seq) })
}

func (o *outbox) apply(remove []int64, put []Item) {
	for _, seq := range remove {
		if i, ok := o.search(seq); ok {
			o.remove(i)
		}
	}
	if len(*o) == 0 {
		*o = nil
	}
	*o = slices.Grow(*o, len(put))
	for _, item := range put {
		if i, ok := o.search(item.Seq); ok {
			(*o)[i] = item
		} else {
			*o = slices.Insert(*o, i, item)
		}
	}
}

// remove closes the gap from the nearer end, so that delivering a long backlog
// in order does not move all of it each time.
func (o *outbox) remove(i int) {
	items := *o
	if i >= len(items)/2 {
		*o = slices.Delete(items, i, i+1)
		return
	}
	copy(items[1:], items[:i])
	items[0] = Item{}
	*o = items[1:]
}
