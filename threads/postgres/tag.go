package postgres

import (
	"context"
	"crypto/sha256"

	"github.com/jackc/pgx/v5"
)

// A mark's id is a digest of self and the message id, and an index holds its first bytes.
// In a tagged thread those are replaced by a tag of the peer and the remaining bytes, so
// the index leads straight to the threads of one peer. Threads from format 1 are untagged.
const tagSize = 7

// tag is part of the stored format, and must agree with taggedSQL.
func tag(peer string, id []byte) []byte {
	sum := sha256.Sum256(append(append(make([]byte, 0, 256), peer...), id[tagSize:]...))
	return sum[:tagSize]
}

// taggedSQL is an id with the tag of a peer, whichever it had before.
func taggedSQL(id, peer string) string {
	return `overlay(` + id + ` PLACING substr(sha256(` + peer + ` || substr(` + id + `, 8)), 1, 7) FROM 1)`
}

// markIDSQL is an id as a thread's marks hold it.
func markIDSQL(id, thread string) string {
	return `CASE WHEN ` + thread + `.tagged THEN ` + taggedSQL(id, thread+`.peer`) + ` ELSE ` + id + ` END`
}

// retagSQL follows a WITH query named moved, and tags the marks of each (key, peer) in it.
var retagSQL = `
	UPDATE parley_marks SET id = ` + taggedSQL(`id`, `(SELECT peer FROM moved WHERE key = thread)`) + `
	WHERE thread = ANY(ARRAY(SELECT key FROM moved))`

// marksWithSQL selects the threads that have a mark with just this id.
func marksWithSQL(id string) string {
	return `SELECT thread FROM parley_marks WHERE substr(id, 1, 7) = substr(` + id + `, 1, 7) AND id = ` + id
}

// tagCrowdSQL tags some of the untagged threads that have seen an id. It passes over long
// ones, to stay brief, and over those that have been written since it began, whose newest
// marks it cannot see.
var tagCrowdSQL = `
WITH moved AS (
	UPDATE parley_threads SET tagged = true WHERE ctid = ANY(ARRAY(
		SELECT free.ctid FROM (` + marksWithSQL(`$1::bytea`) + ` OFFSET 0) m, LATERAL (
			SELECT ctid FROM parley_threads
			WHERE key = m.thread AND NOT EXISTS (SELECT FROM parley_marks WHERE thread = m.thread OFFSET 1024)
			OFFSET 0 FOR UPDATE SKIP LOCKED
		) free LIMIT 64))
	RETURNING key, peer
),
retagged AS (` + retagSQL + `)
SELECT count(*) FROM moved`

// tagCrowd tags, in the background, the untagged threads that have seen an id. Leaving
// that until an id is both shared and asked for spares the migration from rewriting marks.
func (s *Store) tagCrowd(id []byte) {
	if s.settings.readOnly || !s.tagging.CompareAndSwap(false, true) || !s.life.enter() {
		return
	}
	go func() {
		defer s.life.leave()
		defer s.tagging.Store(false)
		for {
			var tagged int
			err := s.write(context.Background(), func(batch *pgx.Batch) {
				batch.Queue(tagCrowdSQL, id).QueryRow(func(row pgx.Row) error { return row.Scan(&tagged) })
			})
			if err != nil || tagged == 0 {
				return // The next Find that meets the crowd begins again.
			}
		}
	}()
}
