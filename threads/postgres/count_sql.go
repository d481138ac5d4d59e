package postgres

// A party's count is the sum of its rows in parley_counts. Their party column has one of
// two forms:
//
//   - In a slot: the party's digest, the slot's 16 random bytes, and the row's stamp. A slot
//     has one row, which a commit replaces by one with a later stamp. While a backup keeps
//     the replaced rows, a reader that comes from above meets the live one first and skips
//     the rest. A commit takes a slot that nobody else holds, or makes one. So none waits,
//     and a party has about as many slots as it had writers at once.
//   - Loose: the digest alone.

// lastSlotSQL sorts after every slot.
const lastSlotSQL = `decode('ffffffffffffffffffffffffffffffff', 'hex')`

// slotsSQL selects the row of each slot of p.party, after one that has no place and counts 0.
const slotsSQL = `
	WITH RECURSIVE slots (place, slot, n) AS (
		SELECT NULL::tid, p.party || ` + lastSlotSQL + `, 0::bigint
		UNION ALL
		SELECT below.* FROM slots, LATERAL (
			SELECT ctid, substr(party, 1, 48), n FROM parley_counts
			WHERE party > p.party AND party < slots.slot ORDER BY party DESC LIMIT 1
		) below
	) TABLE slots`

const countSQL = `
SELECT p.party, (
	(SELECT sum(n) FROM (` + slotsSQL + `) s) + (SELECT coalesce(sum(n), 0) FROM parley_counts WHERE party = p.party)
)::bigint FROM unnest($1::bytea[]) p (party)`

// addCountsSQL follows a WITH query named deltas, and adds its (party, n) to the counts.
// A slot that comes to zero stays, or the next reader would walk all that it has replaced.
const addCountsSQL = `
sums AS MATERIALIZED (
	SELECT held.place, coalesce(held.slot, p.party || uuid_send(gen_random_uuid())) AS slot,
		coalesce(held.n, 0) + p.n AS n, greatest(held.stamp + 1, ` + nowSQL + `) AS stamp
	FROM deltas p LEFT JOIN LATERAL (
		SELECT * FROM (` + slotsSQL + `) s,
		LATERAL (SELECT stamp FROM parley_counts WHERE ctid = s.place OFFSET 0 FOR UPDATE SKIP LOCKED) free
		LIMIT 1
	) held ON true
),
replaced AS (DELETE FROM parley_counts WHERE ctid = ANY(ARRAY(SELECT place FROM sums))),
counted AS (INSERT INTO parley_counts (party, n, stamp) SELECT slot || int8send(stamp), n, stamp FROM sums)`

// appendCountsSQL stands in for addCountsSQL in a transaction with one snapshot, which
// would fail on a row that another thread of the party has replaced since. It writes n as
// loose rows of n+1 and -1 with no stamp, so that the next tidyCountsSQL folds them.
const appendCountsSQL = `
appended AS (
	INSERT INTO parley_counts (party, n)
	SELECT party, part FROM deltas, LATERAL (VALUES (n + 1), (-1)) parts (part) WHERE part <> 0
)`

// idleSQL holds for a row that has not been written for an hour.
const idleSQL = `stamp < ` + nowSQL + ` - 3600000000`

// tidyCountsSQL folds a party's loose and idle rows into one, or into none if they come to
// zero. Of rows that do, one is not positive, which is how it finds them.
const tidyCountsSQL = `
WITH spent AS (
	SELECT substr(party, 1, 32) AS party FROM parley_counts WHERE n <= 0 AND ` + idleSQL + ` ORDER BY stamp LIMIT 1024
),
taken AS (
	DELETE FROM parley_counts WHERE ctid = ANY(ARRAY(
		SELECT free.ctid FROM (SELECT DISTINCT party FROM spent) p, LATERAL (
			SELECT ctid FROM parley_counts
			WHERE party BETWEEN p.party AND p.party || ` + lastSlotSQL + ` AND (party = p.party OR ` + idleSQL + `)
			OFFSET 0 FOR UPDATE SKIP LOCKED
		) free))
	RETURNING substr(party, 1, 32) AS party, n
)
INSERT INTO parley_counts (party, n, stamp) SELECT party, sum(n), ` + nowSQL + ` FROM taken GROUP BY party HAVING sum(n) <> 0`
