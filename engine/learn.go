package engine

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/message"
)

// responseTimes learns how long the answer to each type of message takes, as TCP does
// for its packets (RFC 6298): a moving mean, plus four moving deviations. It is
// this engine's own, and starts anew with it.
type responseTimes struct {
	byType sync.Map // Of message.Type to *cadence.
}

type cadence struct {
	wait atomic.Int64 // 0 until there are enough samples.

	mu              sync.Mutex
	samples         int
	mean, deviation float64
}

const enoughSamples = 3

func (cs *responseTimes) observe(o step.Observation) {
	entry, _ := cs.byType.LoadOrStore(o.Type, new(cadence))
	c, _ := entry.(*cadence)
	c.mu.Lock()
	defer c.mu.Unlock()
	took := float64(max(o.Took, 0))
	if c.samples++; c.samples == 1 {
		c.mean, c.deviation = took, took/2
	} else {
		c.deviation += (max(took-c.mean, c.mean-took) - c.deviation) / 4
		c.mean += (took - c.mean) / 8
	}
	if c.samples >= enoughSamples {
		// A peer that is always as quick still gets half as long again.
		c.wait.Store(int64(min(max(c.mean+max(4*c.deviation, c.mean/2), 1), 1<<62)))
	}
}

// learned returns the wait for the answer to a type of message, or 0 if none is known.
func (cs *responseTimes) learned(t message.Type) time.Duration {
	entry, _ := cs.byType.Load(t)
	if c, ok := entry.(*cadence); ok {
		return time.Duration(c.wait.Load())
	}
	return 0
}
