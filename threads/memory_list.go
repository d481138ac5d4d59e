package threads

import (
	"context"
	"slices"
	"strings"
)

func (m *memory) List(ctx context.Context, filter Filter, after Key, limit int) ([]Record, error) {
	p := page{limit: limit}
	for i := range m.shards {
		if err := ctx.Err(); err != nil || limit < 1 {
			return nil, err
		}
		m.shards[i].list(&filter, after, &p)
	}
	slices.SortFunc(p.records, func(a, b Record) int { return compareKeys(a.Key, b.Key) })
	return p.records, nil
}

func (s *shard) list(filter *Filter, after Key, p *page) {
	s.Lock()
	defer s.Unlock()
	for t := range s.all {
		if t.matches(filter) && compareKeys(t.key(), after) > 0 {
			p.offer(t)
		}
	}
}

func (t *thread) matches(f *Filter) bool {
	l := t.labels.Value()
	return (f.Self == "" || f.Self == t.party.self) &&
		(f.Peer == "" || f.Peer == t.party.peer) &&
		(f.Protocol == "" || f.Protocol == l.protocol) &&
		(f.Status == "" || f.Status == l.status) &&
		(!f.Undelivered || l.undelivered)
}

func compareKeys(a, b Key) int {
	if a.Self != b.Self {
		return strings.Compare(a.Self, b.Self)
	}
	return strings.Compare(a.ID, b.ID)
}

// A page keeps the records with the lowest keys of all that it is offered. Once
// full it is a binary heap, with the highest key, the next to go, on top.
type page struct {
	limit   int
	records []Record
}

func (p *page) offer(t *thread) {
	switch {
	case len(p.records) < p.limit:
		if p.records = append(p.records, t.record()); len(p.records) == p.limit {
			for i := p.limit/2 - 1; i >= 0; i-- {
				p.sink(i)
			}
		}
	case compareKeys(t.key(), p.records[0].Key) < 0:
		p.records[0] = t.record()
		p.sink(0)
	}
}

func (p *page) sink(i int) {
	r := p.records
	for child := 2*i + 1; child < len(r); i, child = child, 2*child+1 {
		if child+1 < len(r) && compareKeys(r[child+1].Key, r[child].Key) > 0 {
			child++
		}
		if compareKeys(r[i].Key, r[child].Key) > 0 {
			return
		}
		r[i], r[child] = r[child], r[i]
	}
}
