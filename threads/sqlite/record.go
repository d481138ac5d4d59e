package sqlite

import (
	"math"
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// selectRecords gives the rows that [record] reads.
const selectRecords = `SELECT number, self, id, version, peer, protocol, status, due, undelivered, value FROM @threads `

// record reads a thread's number and record. If a column has the wrong type it
// leaves Value empty, so that this thread fails and not the call that came upon it.
func record(r row) (number int64, rec threads.Record, sound bool) {
	sound = true
	number = column[int64](r[0], &sound)
	rec = threads.Record{
		Key:         threads.Key{Self: column[string](r[1], &sound), ID: column[string](r[2], &sound)},
		Version:     column[int64](r[3], &sound),
		Peer:        column[string](r[4], &sound),
		Protocol:    message.Protocol(column[string](r[5], &sound)),
		Status:      threads.Status(column[string](r[6], &sound)),
		Undelivered: column[int64](r[8], &sound) != 0,
	}
	if due, ok := r[7].(int64); ok {
		rec.Due = instant(due)
	} else if r[7] != nil {
		sound = false
	}
	if value := column[[]byte](r[9], &sound); sound {
		rec.Value = string(value)
	}
	return number, rec, sound
}

// A page gathers records, up to a limit and until their values reach some bytes.
type page struct {
	limit   int
	bytes   int  // Still to be reached.
	strict  bool // A row that is not sound is an error.
	numbers []int64
	records []threads.Record
}

// add takes a row of [selectRecords].
func (p *page) add(r row) error {
	number, rec, sound := record(r)
	if p.strict && !sound {
		return corrupt(rec.Key, "threads")
	}
	p.numbers, p.records = append(p.numbers, number), append(p.records, rec)
	if len(rec.Value) >= p.bytes {
		return errEnough
	}
	p.bytes -= len(rec.Value)
	return enoughAt(len(p.records), p.limit)
}

// column returns v as a T. If it is none, it returns zero and clears sound.
func column[T any](v any, sound *bool) T {
	t, ok := v.(T)
	*sound = *sound && ok
	return t
}

// micros returns a time as it is stored. One that is out of range becomes the
// nearest that is not.
func micros(t time.Time) int64 {
	const bound = math.MaxInt64/1_000_000 - 1
	return min(max(t.Unix(), -bound), bound)*1_000_000 + int64(t.Nanosecond()/1_000)
}

func instant(micros int64) time.Time { return time.UnixMicro(micros).UTC() }

// dueColumn returns a due time as it is stored, where never is NULL.
func dueColumn(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return micros(t)
}
