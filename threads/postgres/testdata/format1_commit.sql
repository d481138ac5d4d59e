-- The statement with which the first release commits.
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
),
deltas AS (
	SELECT d.party, d.n FROM applied a, LATERAL (VALUES (a.party, 1), (a.old_party, -1)) d (party, n)
	WHERE a.party IS DISTINCT FROM a.old_party AND d.party IS NOT NULL
),
taken AS (
	DELETE FROM parley_counts WHERE ctid = ANY(ARRAY(
		SELECT ctid FROM parley_counts WHERE party = ANY(ARRAY(SELECT party FROM deltas)) FOR UPDATE SKIP LOCKED))
	RETURNING party, n
),
folded AS (
	INSERT INTO parley_counts (party, n)
	SELECT party, sum(n) FROM (TABLE deltas UNION ALL TABLE taken) parts GROUP BY party HAVING sum(n) <> 0
)
SELECT ARRAY(SELECT n FROM applied), ARRAY(SELECT n FROM changes WHERE NOT ready AND stored_version = version - 1)
