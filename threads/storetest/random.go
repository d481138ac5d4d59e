package storetest

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

var randomPromises = []promise{
	{"random calls on a few long threads agree with a model", func(s subject) { wander(s, 1, 2) }},
	{"random calls on many short threads agree with a model", func(s subject) { wander(s, 2, 20) }},
}

// A walk makes the same calls on a store and a model. It draws from few names, so
// that the calls meet.
type walk struct {
	subject
	random  *rand.Rand
	model   model
	threads int // For each self.
}

func wander(s subject, seed uint64, threadsEach int) {
	w := walk{s, rand.New(rand.NewPCG(seed, 0)), model{}, threadsEach}
	for range 300 {
		w.change()
		w.read()
		w.search()
		if w.oneIn(4) {
			w.claim()
		}
	}
}

func pick[T any](w walk, options ...T) T { return options[w.random.IntN(len(options))] }

func (w walk) oneIn(n int) bool { return w.random.IntN(n) == 0 }
func (w walk) self() string     { return pick(w, alice, carol) }
func (w walk) peer() string     { return pick(w, "", bob, carol) }
func (w walk) limit() int       { return pick(w, 1, 2, 5, plenty) }

func (w walk) key() threads.Key {
	return threads.Key{Self: w.self(), ID: fmt.Sprint("t", w.random.IntN(w.threads))}
}

// ids returns n different message ids, as long as UUIDs.
func (w walk) ids(n int) []string {
	var ids []string
	for _, i := range w.random.Perm(40)[:n] {
		ids = append(ids, fmt.Sprintf("%036d", i))
	}
	return ids
}

func (w walk) change() {
	c := threads.Change{Delete: w.oneIn(20), Record: threads.Record{
		Key: w.key(), Version: 1, Peer: w.peer(), Protocol: pick[message.Protocol](w, "", chess), Status: pick(w, statuses...),
		Due: pick(w, time.Time{}, minute(w.random.IntN(30))), Undelivered: w.oneIn(3), Value: fmt.Sprint(w.random.Int()),
	}}
	var inUse map[int64]string
	if t := w.model[c.Record.Key]; t != nil {
		c.Record.Version, inUse = t.record.Version+1, t.outbox
		if !w.oneIn(5) {
			c.Record.Peer = t.record.Peer
		}
	}
	if w.oneIn(10) {
		c.Record.Version = max(1, c.Record.Version+pick[int64](w, -1, 1))
	}
	for _, id := range w.ids(w.random.IntN(4)) {
		c.Marks = append(c.Marks, mark(id, w.random.Int64()))
	}
	for _, i := range w.random.Perm(12)[:3] {
		seq := int64(i + 1)
		if _, used := inUse[seq]; used || w.oneIn(4) {
			c.Remove = append(c.Remove, seq)
		} else {
			c.Put = append(c.Put, threads.Item{Seq: seq, Value: c.Record.Value})
		}
	}
	if w.model.commit(c) {
		w.commit(c)
	} else {
		w.wantConflict(c)
	}
}

func (w walk) read() {
	k, ids, from, limit := w.key(), w.ids(10), w.random.Int64N(8), w.limit()
	t := w.model[k]
	if t == nil {
		w.wantAbsent(k)
		w.wantOutbox(k, from, limit)
		return
	}
	w.wantRecord(t.record)
	w.wantMarks(k, ids, t.marksFor(ids)...)
	w.wantOutbox(k, from, limit, upTo(limit, t.items(from))...)
}

func (w walk) search() {
	self, peer, id := w.self(), w.peer(), w.ids(1)[0]
	w.wantFound(self, peer, id, w.model.find(self, peer, id)...)
	w.wantCount(self, peer, len(w.model.records(func(r threads.Record) bool {
		return r.Key.Self == self && r.Peer == peer && r.Status.Open()
	})))

	f := threads.Filter{
		Self: pick(w, "", self), Peer: pick(w, "", peer), Protocol: pick[message.Protocol](w, "", "", chess),
		Status: pick(w, "", "", pick(w, statuses...)), Undelivered: w.oneIn(5),
	}
	after, limit := pick(w, threads.Key{}, w.key()), w.limit()
	later := w.model.records(func(r threads.Record) bool { return compareKeys(r.Key, after) > 0 })
	w.wantList(f, after, limit, upTo(limit, matching(later, f))...)
}

func (w walk) claim() {
	now := minute(w.random.IntN(30))
	until := now.Add(time.Duration(1+w.random.IntN(10)) * time.Minute)
	due := w.model.records(func(r threads.Record) bool { return !r.Due.IsZero() && !r.Due.After(now) })
	claimed, earliest := w.wantClaim(now, until, w.limit(), due...)
	for _, r := range claimed {
		w.model[r.Key].record.Due = until
	}
	w.wantNext(earliest, w.model.next())
}

func upTo[T any](limit int, all []T) []T { return all[:min(limit, len(all))] }
