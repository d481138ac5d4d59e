package postgres

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// badgeSQL marks a transaction as the store's own, as opposed to one of the host's. The
// lock is shared, so nobody waits for it. Its keys are "parl" and "ey" in ASCII.
const (
	badgeClass, badgeObject = `1885434476`, `25977`

	badgeSQL = `pg_advisory_xact_lock_shared(` + badgeClass + `, ` + badgeObject + `)`
)

// evictSQL ends the sessions of this role in which a store's transaction has written,
// and then waited too long for its client. No timeout of the server's does that: none
// runs between the messages of one round trip, or while an answer cannot be sent.
//
// All that is left to read by then is the COMMIT, which was sent with the rest. An
// answer may be large, so it is given as long as its client would wait.
//
// A session that waits for a standby must be spared: ending it would show its commit to
// everyone. One may have come to that while the locks were read, so its wait is read anew.
const evictSQL = `
SELECT CASE WHEN wait_event = (SELECT fresh.wait_event FROM pg_stat_get_activity(stalled.pid) fresh)
	THEN pg_terminate_backend(pid) END
FROM pg_stat_activity stalled
WHERE datname = current_database() AND usename = current_user AND backend_xid IS NOT NULL
	AND clock_timestamp() - state_change >
		CASE wait_event WHEN 'ClientRead' THEN 1000 WHEN 'ClientWrite' THEN $1::bigint END * interval '1 millisecond'
	AND pid = ANY(ARRAY(SELECT pid FROM pg_locks
		WHERE locktype = 'advisory' AND classid = ` + badgeClass + ` AND objid = ` + badgeObject + ` AND objsubid = 2))`

const (
	// evictionRest is the least time between two evictions.
	evictionRest = 250 * time.Millisecond
	// evictionTimeout is short, since one that freezes keeps a place in the pool from the calls.
	evictionTimeout = 2 * time.Second
)

// evictStalled frees, in the background, the locks that a frozen connection of this or
// another store holds. It is called on meeting a lock.
func (s *Store) evictStalled() {
	if !s.evicting.CompareAndSwap(false, true) || !s.life.enter() {
		return
	}
	go func() {
		defer s.life.leave()
		// The next goes ahead even if this one's connection is frozen too.
		wallClock.AfterFunc(evictionRest, func() { s.evicting.Store(false) })
		ctx, cancel := context.WithTimeout(context.Background(), evictionTimeout)
		defer cancel()
		// If it fails, whoever met the lock reports that.
		_ = s.session(ctx, func(ctx context.Context, conn *pgx.Conn) error {
			_, err := conn.Exec(ctx, evictSQL, s.settings.patience.Milliseconds())
			return err
		})
	}()
}
