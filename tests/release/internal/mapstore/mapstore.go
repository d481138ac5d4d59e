// Package mapstore is a store such as a user of the release may have written: the seven
// methods, and none of the optional ones. Do not adapt it to a later contract.
package mapstore

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/parley-engine/parley/threads"
)

// A Store keeps threads in a map, and scans it. The zero value is empty.
type Store struct {
	mu   sync.Mutex
	rows map[threads.Key]*row
}

type row struct {
	threads.Record
	marks  map[string]int64
	outbox map[int64]string
}

// Load implements [threads.Store].
func (s *Store) Load(ctx context.Context, key threads.Key, ids []string) (threads.Record, []threads.Mark, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.rows[key]
	if r == nil || ctx.Err() != nil {
		return threads.Record{}, nil, cmp.Or(ctx.Err(), threads.ErrNotFound)
	}
	var marks []threads.Mark
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		if value, ok := r.marks[id]; ok {
			marks = append(marks, threads.Mark{ID: id, Value: value})
		}
	}
	return r.Record, marks, nil
}

// Find implements [threads.Store].
func (s *Store) Find(ctx context.Context, self, peer, id string) (threads.Key, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, r := range s.rows {
		if _, ok := r.marks[id]; ok && key.Self == self && r.Peer == peer {
			return key, ctx.Err()
		}
	}
	return threads.Key{}, cmp.Or(ctx.Err(), threads.ErrNotFound)
}

// Commit implements [threads.Store].
func (s *Store) Commit(ctx context.Context, change *threads.Change) error {
	if err := cmp.Or(change.Validate(), ctx.Err()); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	key := change.Record.Key
	r, exists := s.rows[key]
	if !exists {
		r = &row{marks: map[string]int64{}, outbox: map[int64]string{}}
	}
	if r.Version != change.Record.Version-1 || change.Delete && !exists {
		return threads.ErrConflict
	}
	if change.Delete {
		delete(s.rows, key)
		return nil
	}
	r.apply(change)
	if s.rows == nil {
		s.rows = map[threads.Key]*row{}
	}
	s.rows[key] = r
	return nil
}

func (r *row) apply(change *threads.Change) {
	r.Record = change.Record
	r.Due = r.Due.Truncate(time.Microsecond)
	for _, mark := range change.Marks {
		if _, ok := r.marks[mark.ID]; !ok {
			r.marks[mark.ID] = mark.Value
		}
	}
	for _, seq := range change.Remove {
		delete(r.outbox, seq)
	}
	for _, item := range change.Put {
		r.outbox[item.Seq] = item.Value
	}
}

// Claim implements [threads.Store].
func (s *Store) Claim(ctx context.Context, now, until time.Time, limit int) (claimed []threads.Record, next time.Time, err error) {
	if err := ctx.Err(); err != nil {
		return nil, next, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.rows {
		if r.Due.IsZero() {
			continue
		}
		if !r.Due.After(now) && len(claimed) < limit {
			r.Due = until.Truncate(time.Microsecond)
			claimed = append(claimed, r.Record)
		}
		if next.IsZero() || r.Due.Before(next) {
			next = r.Due
		}
	}
	return claimed, next, nil
}

// Outbox implements [threads.Store].
func (s *Store) Outbox(ctx context.Context, key threads.Key, from int64, limit int) (items []threads.Item, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r := s.rows[key]; r != nil {
		for _, seq := range slices.Sorted(maps.Keys(r.outbox)) {
			if seq >= from && len(items) < limit {
				items = append(items, threads.Item{Seq: seq, Value: r.outbox[seq]})
			}
		}
	}
	return items, ctx.Err()
}

// List implements [threads.Store].
func (s *Store) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) (records []threads.Record, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range slices.SortedFunc(maps.Keys(s.rows), compare) {
		if r := s.rows[key]; compare(key, after) > 0 && r.matches(filter) && len(records) < limit {
			records = append(records, r.Record)
		}
	}
	return records, ctx.Err()
}

func compare(a, b threads.Key) int {
	return cmp.Or(cmp.Compare(a.Self, b.Self), cmp.Compare(a.ID, b.ID))
}

func (r *row) matches(f threads.Filter) bool {
	return cmp.Or(f.Self, r.Key.Self) == r.Key.Self && cmp.Or(f.Peer, r.Peer) == r.Peer &&
		cmp.Or(f.Protocol, r.Protocol) == r.Protocol && cmp.Or(f.Status, r.Status) == r.Status &&
		(r.Undelivered || !f.Undelivered)
}

// Count implements [threads.Store].
func (s *Store) Count(ctx context.Context, self, peer string) (n int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, r := range s.rows {
		if key.Self == self && r.Peer == peer && r.Status.Open() {
			n++
		}
	}
	return n, ctx.Err()
}
