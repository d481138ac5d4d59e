package threads

import (
	"context"
	"math"
	"time"
)

func (m *memory) Claim(ctx context.Context, now, until time.Time, limit int) ([]Record, time.Time, error) {
	if err := ctx.Err(); err != nil {
		return nil, time.Time{}, err
	}
	var (
		cutoff, lease = instantOf(now), dueAt(until)
		claimed       []Record
		aside         []*thread
	)
	// Merging the shards' queues, one lock at a time, starves no shard and keeps the
	// way that threads are spread over them from showing.
	heads := m.heads()
	for len(claimed) < limit {
		i := earliest(&heads)
		if heads[i].due > cutoff {
			break
		}
		s := &m.shards[i]
		s.Lock()
		if head := s.queue.head(); head.due <= cutoff {
			t := head.thread
			t.due = lease
			claimed = append(claimed, t.record())
			if lease > cutoff {
				s.queue.update(t)
			} else {
				// It is still due, and must not come up twice in this call.
				s.queue.remove(t)
				aside = append(aside, t)
			}
		}
		heads[i] = s.queue.head()
		s.Unlock()
	}
	for i, t := range aside {
		s, _ := m.locate(claimed[i].Key)
		s.Lock()
		s.queue.update(t)
		s.Unlock()
	}
	if len(claimed) > 0 {
		heads = m.heads()
	}
	return claimed, heads[earliest(&heads)].due.time(), nil
}

func (m *memory) heads() (heads [stripes]entry) {
	for i := range m.shards {
		s := &m.shards[i]
		s.Lock()
		heads[i] = s.queue.head()
		s.Unlock()
	}
	return heads
}

func earliest(heads *[stripes]entry) int {
	first := 0
	for i := range heads {
		if heads[i].before(heads[first]) {
			first = i
		}
	}
	return first
}

// An instant is a time in microseconds since 1970.
type instant int64

// never stands for a zero Due, and is later than every time.
const never instant = math.MaxInt64

// instantOf gives a time that is out of range the nearest instant that is not.
func instantOf(t time.Time) instant {
	const bound = math.MaxInt64/1_000_000 - 1
	seconds := min(max(t.Unix(), -bound), bound)
	return instant(seconds*1_000_000 + int64(t.Nanosecond()/1_000))
}

func dueAt(t time.Time) instant {
	if t.IsZero() {
		return never
	}
	return instantOf(t)
}

func (i instant) time() time.Time {
	if i == never {
		return time.Time{}
	}
	return time.UnixMicro(int64(i)).UTC()
}
