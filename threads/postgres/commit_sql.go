package postgres

import "slices"

// A batch of commits is one statement, which applies those whose versions fit. It waits
// for no row but one that a rival is inserting. It has only the parts that the batch
// needs, since the server pays to set up each.
//
// A row is written at the place where it was locked. If a claim has moved it since the
// statement began, that place cannot be seen, and the change is put off.
//
// The statement returns the numbers of the changes that were applied, and of those that
// certainly conflict. The rest are put off.

// plainSQL applies changes to open threads that stay open and keep their peer. It puts
// off every other, without asking why.
const plainSQL = `
applied AS (
	UPDATE parley_threads t SET version = c.version, due = c.due, undelivered = c.undelivered,
		protocol = c.protocol, status = c.status, record = c.record
	FROM changes c, LATERAL (
		SELECT ctid FROM parley_threads WHERE key = c.key AND version = c.version - 1 AND peer = c.peer AND party IS NOT NULL
		OFFSET 0 FOR UPDATE SKIP LOCKED
	) held
	WHERE t.ctid = held.ctid
	RETURNING c.n, t.tagged
)`

const plainResultSQL = `
SELECT ARRAY(SELECT n FROM applied), NULL::integer[]`

// fullSQL applies any change but for what it does to the counts.
var fullSQL = `
met AS MATERIALIZED (
	SELECT c.*, held.*, stored.version AS stored_version FROM changes c
	LEFT JOIN LATERAL (
		SELECT ctid AS place, party AS old_party, tagged, tagged AND peer <> c.peer AS retags
		FROM parley_threads WHERE key = c.key AND version = c.version - 1 AND c.version > 1
		OFFSET 0 FOR UPDATE SKIP LOCKED
	) held ON true
	LEFT JOIN LATERAL (
		SELECT version FROM parley_threads WHERE key = c.key AND held.place IS NULL OFFSET 0
	) stored ON true
),
inserted AS (
	INSERT INTO parley_threads (key, version, due, undelivered, party, self, id, peer, protocol, status, record, tagged)
	SELECT key, version, due, undelivered, party, self, id, peer, protocol, status, record, true
	FROM met WHERE version = 1 AND stored_version IS NULL
	ON CONFLICT DO NOTHING
	RETURNING key
),
updated AS (
	UPDATE parley_threads t SET version = c.version, due = c.due, undelivered = c.undelivered, party = c.party,
		peer = c.peer, protocol = c.protocol, status = c.status, record = c.record
	FROM met c WHERE t.ctid = c.place AND NOT c.deletes
	RETURNING c.n, c.key, c.peer, c.party, c.old_party, c.tagged, c.retags
),
moved AS (SELECT key, peer FROM updated WHERE retags),
retagged AS (` + retagSQL + ` RETURNING 1),
applied AS (
	SELECT n, tagged, party, old_party FROM updated
	WHERE (SELECT count(*) FROM retagged) >= 0 -- Those go before new marks, which must meet their equals.
	UNION ALL
	SELECT n, true, party, old_party FROM met
	WHERE deletes AND place IS NOT NULL OR version = 1 AND key = ANY(ARRAY(TABLE inserted))
),
deltas AS (
	SELECT d.party, sum(d.n) AS n FROM applied a, LATERAL (VALUES (a.party, 1), (a.old_party, -1)) d (party, n)
	WHERE a.party IS DISTINCT FROM a.old_party AND d.party IS NOT NULL
	GROUP BY d.party HAVING sum(d.n) <> 0
),`

const fullResultSQL = `
SELECT ARRAY(SELECT n FROM applied), ARRAY(
	SELECT n FROM met WHERE place IS NULL AND stored_version IS DISTINCT FROM version - 1 AND n <> ALL(ARRAY(SELECT n FROM applied)))`

const deletionsSQL = `,
deleted AS (SELECT key FROM met WHERE deletes AND place IS NOT NULL),
deleted_threads AS (DELETE FROM parley_threads WHERE key = ANY(ARRAY(SELECT key FROM deleted))),
deleted_marks AS (DELETE FROM parley_marks WHERE thread = ANY(ARRAY(SELECT key FROM deleted))),
deleted_items AS (DELETE FROM parley_outbox WHERE thread = ANY(ARRAY(SELECT key FROM deleted)))`

// commitStatement counts threads with countsSQL, which follows a WITH query named deltas.
func commitStatement(commits []*commit, countsSQL string) (sql string, args []any) {
	var s statement
	changes, body, result := plainColumns(&s, commits), plainSQL, plainResultSQL
	if slices.ContainsFunc(commits, func(c *commit) bool { return c.needsFullSQL }) {
		changes, body, result = append(changes, fullColumns(&s, commits)...), fullSQL+countsSQL, fullResultSQL
	}
	if slices.ContainsFunc(commits, func(c *commit) bool { return c.Delete }) {
		body += deletionsSQL
	}
	sql = `WITH changes AS ` + table(changes...) + `,` + body + marksSQL(&s, commits) + putSQL(&s, commits) + removeSQL(&s, commits) + result
	return sql, s.args
}

func plainColumns(s *statement, commits []*commit) []column {
	return []column{
		column(`generate_series(0, ` + s.arg(len(commits)-1, `integer`) + `) AS n`),
		bytesOf(s, commits, `key`, func(c *commit) []byte { return c.key }),
		columnOf(s, commits, `version`, `bigint`, func(c *commit) int64 { return c.Record.Version }),
		columnOf(s, commits, `due`, `bigint`, func(c *commit) *int64 { return micros(c.Record.Due) }),
		columnOf(s, commits, `undelivered`, `boolean`, func(c *commit) bool { return c.Record.Undelivered }),
		bytesOf(s, commits, `peer`, func(c *commit) string { return c.Record.Peer }),
		bytesOf(s, commits, `protocol`, func(c *commit) string { return string(c.Record.Protocol) }),
		bytesOf(s, commits, `status`, func(c *commit) string { return string(c.Record.Status) }),
		bytesOf(s, commits, `record`, func(c *commit) string { return c.Record.Value }),
	}
}

func fullColumns(s *statement, commits []*commit) []column {
	return []column{
		bytesOf(s, commits, `self`, func(c *commit) string { return c.Record.Key.Self }),
		bytesOf(s, commits, `id`, func(c *commit) string { return c.Record.Key.ID }),
		columnOf(s, commits, `party`, `bytea`, (*commit).party),
		columnOf(s, commits, `deletes`, `boolean`, func(c *commit) bool { return c.Delete }),
	}
}
