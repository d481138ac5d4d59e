package main

import (
	"context"
	"time"

	"github.com/parley-engine/parley/threads"
)

// A sharedStore keeps a player's sweeps to its own threads. The store's own Claim
// would take anyone's, and put them off to a time on this player's fake clock.
type sharedStore struct {
	threads.Store
	self  string
	plays func(context.Context, threads.Key) bool
	after threads.Key // How far the sweep has come.
}

// Claim goes once through the player's threads in a sweep, which ends when it gets
// none. It reserves nothing: of two processes that sweep a thread, only one commits.
func (s *sharedStore) Claim(ctx context.Context, now, _ time.Time, limit int) (due []threads.Record, next time.Time, err error) {
	for len(due) == 0 {
		page, err := s.List(ctx, threads.Filter{Self: s.self}, s.after, limit)
		if err != nil || len(page) == 0 {
			s.after = threads.Key{}
			return nil, next, err
		}
		s.after = page[len(page)-1].Key
		for _, record := range page {
			if !record.Due.IsZero() && !record.Due.After(now) && s.plays(ctx, record.Key) {
				due = append(due, record)
			}
		}
	}
	return due, next, nil
}

// plays reports whether a thread is in the player's protocol and role. One that has
// none yet counts, and so does one that cannot be read, for the sweep to say so.
func (p *player) plays(ctx context.Context, key threads.Key) bool {
	thread, err := p.engine.Thread(ctx, key)
	if err != nil || thread.Protocol == "" {
		return true
	}
	major, _ := thread.Protocol.Major()
	ours, _ := p.spec.Protocol.Major()
	return thread.Role == p.role && thread.Protocol.Family() == p.spec.Protocol.Family() && major == ours
}
