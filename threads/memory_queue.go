package threads

import "slices"

// A queue is a heap of the threads that have a due time, the earliest first.
type queue []entry

// fanOut is the number of an entry's children. With four, a move writes to half as
// many threads as with two, and each such write is likely a cache miss.
const fanOut = 4

// An entry repeats what orders a thread, so that comparing needs no visit to it.
type entry struct {
	due    instant
	serial uint32
	thread *thread
}

func (e entry) before(other entry) bool {
	return e.due < other.due || e.due == other.due && e.serial < other.serial
}

// head returns the earliest entry. That of an empty queue is never due.
func (q *queue) head() entry {
	if len(*q) == 0 {
		return entry{due: never}
	}
	return (*q)[0]
}

// update adds, moves or removes the thread as its due time requires.
func (q *queue) update(t *thread) {
	e := entry{t.due, t.serial, t}
	switch {
	case t.due == never:
		q.remove(t)
	case t.place == 0:
		*q = append(*q, e)
		q.settle(len(*q)-1, e)
	case (*q)[t.place-1].due != t.due:
		q.settle(int(t.place-1), e)
	}
}

func (q *queue) remove(t *thread) {
	if t.place == 0 {
		return
	}
	hole, last := int(t.place-1), len(*q)-1
	moved := (*q)[last]
	*q, t.place = slices.Delete(*q, last, last+1), 0
	if hole < last {
		q.settle(hole, moved)
	}
	if last == 0 {
		*q = nil
	}
}

// settle moves a hole up or down to where e belongs, and puts e there.
func (q *queue) settle(hole int, e entry) {
	heap := *q
	fill := func(with entry, next int) {
		heap[hole], with.thread.place = with, int32(hole+1)
		hole = next
	}
	for hole > 0 {
		parent := (hole - 1) / fanOut
		if !e.before(heap[parent]) {
			break
		}
		fill(heap[parent], parent)
	}
	for hole*fanOut+1 < len(heap) {
		child := hole*fanOut + 1
		for i, end := child+1, min(child+fanOut, len(heap)); i < end; i++ {
			if heap[i].before(heap[child]) {
				child = i
			}
		}
		if !heap[child].before(e) {
			break
		}
		fill(heap[child], child)
	}
	fill(e, hole)
}
