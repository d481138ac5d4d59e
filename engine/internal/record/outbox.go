package record

import (
	"slices"
	"time"

	"github.com/parley-engine/parley/threads"
)

// A Lane is one queue of a thread's outbox. Each is delivered in order and backs off
// by itself, so the host still hears of a thread whose peer is down.
type Lane int64

// The lanes.
const (
	Messages Lane = iota
	Events
	Signals
	// Undelivered holds the parcels that ran out of attempts, until the host asks.
	Undelivered
	// JobLane holds the jobs, of which the thread's [Jobs] keeps track.
	JobLane
	// textLane holds the large texts, of which its [LargeTexts] does.
	textLane
)

// Lanes lists those that are delivered, in the order in which a call does so.
var Lanes = [...]Lane{Messages, Signals, Events}

// Seq returns the store's number for the lane's nth parcel, from 0.
func (l Lane) Seq(n int64) int64 { return int64(l)<<48 + n + 1 }

// Outbox is the state of a thread's lanes.
type Outbox [Undelivered + 1]Queue

// A Queue has the parcels numbered from Head up to, but not including, Tail.
type Queue struct {
	Head, Tail int64
	Turn
	// Inline has the first parcels while they are few and small, which spares the store
	// adding and removing an item for each. It holds the others.
	Inline []string
	// Bytes is the length of all the parcels, and Longest that of the longest since the
	// queue was empty. Neither counts large texts, or what format 1 stored.
	Bytes, Longest int64
}

const maxInline = 3 << 10

// Len returns the number of parcels waiting.
func (q *Queue) Len() int { return int(q.Tail - q.Head) }

// Len returns the number of parcels in all lanes.
func (o *Outbox) Len() (n int) {
	for i := range o {
		n += o[i].Len()
	}
	return n
}

// EndLease ends the queue's lease, if there is one. It is then due at the given time, unless it is empty.
func (q *Queue) EndLease(due time.Time) {
	if q.Len() == 0 {
		due = time.Time{}
	}
	q.Release(due)
}

// Batch returns how many parcels to read at a time, so that they come to about a megabyte.
func (q *Queue) Batch() int {
	const most, bytes = 32, 1 << 20
	if q.Longest == 0 {
		return 1
	}
	return int(min(max(bytes/q.Longest, 1), most))
}

// Queued returns the bytes that the thread holds only for its deliveries.
func (t *Thread) Queued() int64 {
	bytes := t.Large.Parcels
	for i := range t.Outbox {
		bytes += t.Outbox[i].Bytes
	}
	return bytes
}

// Push adds a parcel to a lane of the thread's, with what that takes of a change.
func (c *Codec) Push(t *Thread, lane Lane, p *Parcel, change *threads.Change) error {
	q, text := &t.Outbox[lane], p.text()
	if len(text) > Large {
		p.textRef = t.Large.store(text, change)
		text = string(p.textRef)
	}
	value, err := c.encodeParcel(t.Key, p, text)
	if err != nil {
		return err
	}
	size := int64(len(value))
	if len(q.Inline) == q.Len() && q.Bytes+size <= maxInline {
		q.Inline = append(q.Inline, value)
	} else {
		change.Put = append(change.Put, threads.Item{Seq: lane.Seq(q.Tail), Value: value})
	}
	if q.Len() == 0 || q.Longest > 0 {
		q.Longest = max(q.Longest, size)
	}
	p.stored, q.Tail, q.Bytes = len(value), q.Tail+1, q.Bytes+size
	if isRef(text) {
		t.Large.pin(Ref(text), lane, q.Tail)
	}
	return nil
}

// Pop removes the first parcels of a lane, which must be these.
func (t *Thread) Pop(lane Lane, parcels []Parcel, change *threads.Change) {
	q := &t.Outbox[lane]
	for i := range parcels {
		if len(q.Inline) > 0 {
			q.Inline = slices.Delete(q.Inline, 0, 1)
		} else {
			change.Remove = append(change.Remove, lane.Seq(q.Head))
		}
		q.Head, q.Bytes = q.Head+1, max(q.Bytes-int64(parcels[i].stored), 0)
		q.ResetAttempts()
	}
	if q.Len() == 0 {
		q.Bytes, q.Longest = 0, 0
	}
}
