// Package postgres keeps threads in PostgreSQL 13 or later. Any number of engines
// may share one database, with no leader.
//
// The tables have the prefix parley_ and live in the first schema of the search
// path, or where they were before "$user" came to name one. The first store to open
// creates or migrates them, as their owner; later ones need only SELECT, INSERT, UPDATE
// and DELETE. Concurrent loads and counts share a round trip, and concurrent commits a
// transaction. The store leaves no setting or lock on a connection between calls.
//
// No call waits for good. Unless its context has a deadline, it gives up on a connection,
// an answer or a locked thread after 10 seconds, and Open after 30. A round trip that
// several calls share is always given 10. When a store's connection freezes while it
// holds locks, any store of the same role that meets them ends that session.
//
// A write that has been sent is never cancelled, so one that waits for a synchronous
// standby stays unseen, and keeps its session on the server, until the standby has it.
// Postgres shows it sooner if the primary restarts, or if someone else cancels or ends
// that session. A failover may then lose it.
//
// With [Store.Join], a thread is stored in a transaction of the host's.
package postgres

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// A Store is a [threads.Store] in a Postgres database.
type Store struct {
	pool      *pgxpool.Pool
	ownsPool  bool
	settings  settings
	lookups   batcher[lookup]
	commits   batcher[*commit]
	life      lifetime
	home      home
	commitSQL string // Settled while the store is opened.

	evicting, tagging atomic.Bool
	unmigrated        atomic.Bool // The tables have format 1, as only a read-only store allows.
}

var (
	_ threads.Store          = (*Store)(nil)
	_ threads.ByteLimiter    = (*Store)(nil)
	_ threads.Joiner[pgx.Tx] = (*Store)(nil)
)

// An Option changes how a store opens.
type Option func(*settings)

type settings struct {
	readOnly bool
	forCopy  bool // It opens even if a copy into it is unfinished.
	patience time.Duration
}

// ReadOnly opens a store that never creates, migrates or writes anything. The
// tables must exist, in this format or an older one.
// [Store.Commit] and [Store.Claim] are refused.
func ReadOnly() Option { return func(s *settings) { s.readOnly = true } }

// Open connects to a database, and creates or migrates the tables if need be. The
// url is what [pgxpool.ParseConfig] takes, such as
// postgres://user:password@host/database?pool_max_conns=8. The context bounds
// only the opening. No error holds the password.
func Open(ctx context.Context, url string, options ...Option) (*Store, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	pool, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
	if err != nil {
		return nil, translate(err, "cannot open the Postgres store")
	}
	s, err := FromPool(ctx, pool, options...)
	if err != nil {
		pool.Close()
		return nil, err
	}
	s.ownsPool = true
	return s, nil
}

// FromPool is like [Open] on a pool that stays the caller's to close. When the
// store finds a connection broken it resets the pool, as the others are likely
// to be broken too. Give the pool a short connect_timeout: the store cannot end its
// stalled attempts to connect, as it does on a pool of its own.
func FromPool(ctx context.Context, pool *pgxpool.Pool, options ...Option) (*Store, error) {
	if pool == nil {
		return nil, fail.Argument("pool", "nil", "there is no pool to open a store on")
	}
	s := &Store{pool: pool, commitSQL: `COMMIT`, settings: settings{patience: defaultPatience}, home: home{asking: make(chan struct{}, 1)}}
	for _, option := range options {
		if option != nil {
			option(&s.settings)
		}
	}
	s.life.ctx, s.life.cancel = context.WithCancel(context.Background())
	s.lookups.life = &s.life
	s.lookups.run = func(ctx context.Context, lookups []lookup) error { return lookUp(ctx, s, lookups...) }
	s.commits.life, s.commits.run = &s.life, s.commitAll

	ctx, cancel := bounded(ctx, openingPatience*s.settings.patience)
	defer cancel()
	err := s.prepareTables(ctx)
	if err == nil {
		err = s.session(ctx, s.home.learn)
	}
	if err == nil && !s.settings.forCopy {
		err = s.session(ctx, refuseUnfinished)
	}
	if err != nil {
		s.life.end()
		return nil, translate(err, "cannot open the Postgres store")
	}
	if !s.settings.readOnly && !s.settings.forCopy {
		s.commitSQL = signedCommit(s.home.site.Load())
	}
	return s, nil
}

// Close interrupts the calls under way, waits for them, and closes the pool if
// [Open] made it. Later calls fail. It may be called more than once.
func (s *Store) Close() error {
	s.life.end()
	if s.ownsPool {
		s.pool.Close()
	}
	return nil
}
