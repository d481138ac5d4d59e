package postgres

import (
	"slices"

	"github.com/parley-engine/parley/internal/shortid"
)

// commitSQL begins the statement that applies those of a batch of changes whose
// versions fit. It waits for no row but one that a rival is inserting.
const commitSQL = `
WITH changes AS MATERIALIZED (
	SELECT c.*, stored.version AS stored_version, held.party AS old_party,
		coalesce(held.ok, stored.version IS NULL AND c.version = 1) AS ready
	FROM unnest(
		$1::bytea[], $2::bigint[], $3::bigint[], $4::boolean[], $5::bytea[], $6::bytea[],
		$7::bytea[], $8::bytea[], $9::bytea[], $10::bytea[], $11::bytea[], $12::boolean[]
	) WITH ORDINALITY c (key, version, due, undelivered, party, self, id, peer, protocol, status, value, deletes, n)
	LEFT JOIN LATERAL (
		SELECT true AS ok, party FROM parley_threads WHERE key = c.key AND version = c.version - 1
		OFFSET 0 FOR UPDATE SKIP LOCKED
	) held ON true
	LEFT JOIN LATERAL (
		SELECT version FROM parley_threads WHERE key = c.key AND held.ok IS NULL OFFSET 0
	) stored ON true
),
written AS (
	INSERT INTO parley_threads AS t (key, version, due, undelivered, party, self, id, peer, protocol, status, value)
	SELECT key, version, due, undelivered, party, self, id, peer, protocol, status, value
	FROM changes WHERE ready AND NOT deletes
	ON CONFLICT (key) DO UPDATE SET
		version = excluded.version, due = excluded.due, undelivered = excluded.undelivered, party = excluded.party,
		peer = excluded.peer, protocol = excluded.protocol, status = excluded.status, value = excluded.value
	WHERE t.version = excluded.version - 1
	RETURNING key
),
applied AS (
	SELECT n, key, deletes, party, old_party FROM changes
	WHERE ready AND (version > 1 OR key IN (SELECT key FROM written))
),
marked AS (
	INSERT INTO parley_marks (thread, id, value, name)
	SELECT thread, id, value, name
	FROM unnest($13::bigint[], $14::bytea[], $15::bytea[], $16::bigint[], $17::bytea[]) m (n, thread, id, value, name)
	WHERE n = ANY(ARRAY(SELECT n FROM applied))
	ON CONFLICT DO NOTHING
),`

const commitOutboxSQL = `
put AS (
	INSERT INTO parley_outbox (thread, seq, value)
	SELECT thread, seq, value FROM unnest($18::bigint[], $19::bytea[], $20::bigint[], $21::bytea[]) i (n, thread, seq, value)
	WHERE n = ANY(ARRAY(SELECT n FROM applied))
	ON CONFLICT (thread, seq) DO UPDATE SET value = excluded.value
),
removed AS (
	DELETE FROM parley_outbox WHERE ctid = ANY(ARRAY(
		SELECT (SELECT ctid FROM parley_outbox WHERE thread = r.thread AND seq = r.seq)
		FROM unnest($22::bigint[], $23::bytea[], $24::bigint[]) r (n, thread, seq)
		WHERE n = ANY(ARRAY(SELECT n FROM applied))))
),`

const commitDeletionsSQL = `
deleted AS (SELECT key FROM applied WHERE deletes),
deleted_threads AS (DELETE FROM parley_threads WHERE key = ANY(ARRAY(SELECT key FROM deleted))),
deleted_marks AS (DELETE FROM parley_marks WHERE thread = ANY(ARRAY(SELECT key FROM deleted))),
deleted_items AS (DELETE FROM parley_outbox WHERE thread = ANY(ARRAY(SELECT key FROM deleted))),`

const commitDeltasSQL = `
deltas AS (
	SELECT d.party, d.n FROM applied a, LATERAL (VALUES (a.party, 1), (a.old_party, -1)) d (party, n)
	WHERE a.party IS DISTINCT FROM a.old_party AND d.party IS NOT NULL
),`

// commitResultSQL returns the numbers, from 1, of the changes that were applied and
// of those whose row is locked.
const commitResultSQL = `
SELECT ARRAY(SELECT n FROM applied), ARRAY(SELECT n FROM changes WHERE NOT ready AND stored_version = version - 1)`

// The two ways to end the statement.
const (
	commitAndFoldSQL   = commitDeltasSQL + foldCountsSQL + commitResultSQL
	commitAndAppendSQL = commitDeltasSQL + appendCountsSQL + commitResultSQL
)

// commitStatement lays commits out in columns, and returns the statement up to its end.
// It leaves out the parts that none of them needs, since the server pays to set up each.
func commitStatement(commits []*commit) (sql string, args []any) {
	var (
		records                        recordArrays
		marks, put, removed            childArrays
		markIDs, markNames, itemValues [][]byte
	)
	for i, c := range commits {
		records.add(c)
		for _, mark := range c.Marks {
			marks.add(i, c.key, mark.Value)
			markIDs = append(markIDs, digest(c.Record.Key.Self, mark.ID))
			markNames = append(markNames, shortid.Append(nil, mark.ID))
		}
		for _, item := range c.Put {
			put.add(i, c.key, item.Seq)
			itemValues = append(itemValues, []byte(item.Value))
		}
		for _, seq := range c.Remove {
			removed.add(i, c.key, seq)
		}
	}
	sql, args = commitSQL, []any{
		records.key, records.version, records.due, records.undelivered, records.party, records.self,
		records.id, records.peer, records.protocol, records.status, records.value, records.deletes,
		marks.change, marks.thread, markIDs, marks.number, markNames,
	}
	if len(put.change)+len(removed.change) > 0 {
		sql += commitOutboxSQL
		args = append(args, put.change, put.thread, put.number, itemValues, removed.change, removed.thread, removed.number)
	}
	if slices.Contains(records.deletes, true) {
		sql += commitDeletionsSQL
	}
	return sql, args
}

type recordArrays struct {
	key, party, self, id, peer, protocol, status, value [][]byte
	version                                             []int64
	due                                                 []*int64
	undelivered, deletes                                []bool
}

func (a *recordArrays) add(c *commit) {
	r := &c.Record
	var party []byte
	if r.Status.Open() {
		party = digest(r.Key.Self, r.Peer)
	}
	a.key = append(a.key, c.key)
	a.version = append(a.version, r.Version)
	a.due = append(a.due, micros(r.Due))
	a.undelivered = append(a.undelivered, r.Undelivered)
	a.party = append(a.party, party)
	a.self = append(a.self, []byte(r.Key.Self))
	a.id = append(a.id, []byte(r.Key.ID))
	a.peer = append(a.peer, []byte(r.Peer))
	a.protocol = append(a.protocol, []byte(r.Protocol))
	a.status = append(a.status, []byte(r.Status))
	a.value = append(a.value, []byte(r.Value))
	a.deletes = append(a.deletes, c.Delete)
}

// childArrays holds what marks and items have in common.
type childArrays struct {
	change []int64 // The number of the change that each belongs to.
	thread [][]byte
	number []int64 // A mark's value, or an item's seq.
}

func (a *childArrays) add(index int, thread []byte, number int64) {
	a.change = append(a.change, int64(index+1))
	a.thread = append(a.thread, thread)
	a.number = append(a.number, number)
}
