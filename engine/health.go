package engine

import (
	"context"
	"sync"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
)

// Health says how [Engine.Run] is doing.
type Health struct {
	// Running is set from when Run is called until it returns.
	Running bool `json:"running"`
	// Alive is set while Run is running, and the store has answered its search for due
	// work within the last two [Config.Poll] and one [Config.StoreTimeout].
	Alive bool `json:"alive"`
	// LastPoll is when it last did, or else when Run began.
	LastPoll time.Time `json:"last_poll,omitzero"`
	// Behind is the longest that due work had waited to begin, in the last one or two
	// polls. While Run cannot look for work, it is at least how long that look is overdue.
	Behind time.Duration `json:"behind"`
}

// Health reports on this engine's [Engine.Run]. It waits for nothing, and does not call the store.
func (e *Engine) Health() Health {
	s := e.running.Load()
	if s == nil {
		return Health{}
	}
	looked, behind := s.healthRecord.read(e.now())
	silence := e.now().Sub(looked)
	return Health{
		Running: true, Alive: silence <= 2*e.config.Poll+e.config.StoreTimeout,
		LastPoll: looked, Behind: max(behind, silence-e.config.Poll),
	}
}

// A healthRecord is what a scheduler knows of its own health.
type healthRecord struct {
	poll     time.Duration
	mu       sync.Mutex
	lastPoll time.Time
	// surveyed is when the work that waits for room was last looked at.
	surveyed time.Time
	// worst has the worst lateness of the period that began at since, and of the one before.
	worst [2]time.Duration
	since time.Time
}

func (h *healthRecord) turn(now time.Time) {
	switch passed := now.Sub(h.since); {
	case passed < 0 || passed >= 2*h.poll:
		h.worst, h.since = [2]time.Duration{}, now
	case passed >= h.poll:
		h.worst, h.since = [2]time.Duration{0, h.worst[0]}, h.since.Add(h.poll)
	}
}

func (h *healthRecord) read(now time.Time) (looked time.Time, behind time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.turn(now)
	return h.lastPoll, max(h.worst[0], h.worst[1])
}

// notePoll notes that the store has answered a search for due work.
func (s *scheduler) notePoll() {
	e, h := s.engine, &s.healthRecord
	now := e.now()
	h.mu.Lock()
	h.lastPoll = now
	survey := now.Sub(h.surveyed).Abs() >= h.poll/2 // It walks every peer that waits.
	if survey {
		h.surveyed = now
	}
	h.mu.Unlock()
	for lane, room := range s.rooms {
		if survey && lane != purges {
			h.note(now, now.Sub(record.Earliest(room.oldest(), now)))
		}
	}
	if e.watcher != nil {
		_, behind := h.read(now)
		e.watcher.Round(s.ctx, behind)
	}
}

// noteLate notes that work which was due at one time began at another.
func (op *operation) noteLate(ctx context.Context, due, now time.Time) {
	late := now.Sub(due)
	if watcher := op.engine.watcher; watcher != nil {
		watcher.Late(ctx, late)
	}
	if op.run != nil {
		op.run.healthRecord.note(now, late)
	}
}

func (h *healthRecord) note(now time.Time, late time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.turn(now)
	h.worst[0] = max(h.worst[0], late)
}
