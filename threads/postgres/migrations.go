package postgres

// migrations[n] takes the tables from format n to n+1. A released one never changes.
//
// Names are bytea, so that no encoding or collation touches them, and are indexed
// by digest, since they may be longer than an index entry. Times are microseconds
// since 1970.
var migrations = [...]string{`
CREATE TABLE parley_format (version integer PRIMARY KEY);
INSERT INTO parley_format VALUES (0);

CREATE TABLE parley_threads (
	key         bytea   PRIMARY KEY, -- digest of self and id
	version     bigint  NOT NULL,
	due         bigint,
	undelivered boolean NOT NULL,
	party       bytea,               -- digest of self and peer, while the thread is open
	self        bytea   NOT NULL,
	id          bytea   NOT NULL,
	peer        bytea   NOT NULL,
	protocol    bytea   NOT NULL,
	status      bytea   NOT NULL,
	value       bytea   NOT NULL
);
CREATE INDEX parley_threads_due ON parley_threads (due) WHERE due IS NOT NULL;
CREATE INDEX parley_threads_place ON parley_threads (substr(self || decode('00', 'hex') || id, 1, 512));
CREATE INDEX parley_threads_undelivered ON parley_threads (substr(self || decode('00', 'hex') || id, 1, 512)) WHERE undelivered;

CREATE TABLE parley_marks (
	value  bigint NOT NULL,
	thread bytea,
	id     bytea,          -- digest of self and the message id
	name   bytea NOT NULL, -- the message id in short form, from which the digest can be made anew
	PRIMARY KEY (thread, id)
);
CREATE INDEX parley_marks_id ON parley_marks (substr(id, 1, 7));

CREATE TABLE parley_outbox (
	seq    bigint,
	thread bytea,
	value  bytea NOT NULL,
	PRIMARY KEY (thread, seq)
);

CREATE TABLE parley_counts (
	n     bigint NOT NULL,
	party bytea  NOT NULL
);
CREATE INDEX parley_counts_party ON parley_counts (party);
CREATE INDEX parley_counts_negative ON parley_counts (n) WHERE n < 0;
ALTER TABLE parley_counts REPLICA IDENTITY FULL; -- or a publication would refuse its deletes
`, `
-- Format 2 rewrites no row, and reads none but the counts.

-- The first lock stops no reader or writer, and is awaited long enough for autovacuum to
-- yield. The second stops all who come after it, so it is awaited only briefly.
SET LOCAL lock_timeout = '3s';
LOCK parley_threads, parley_counts IN SHARE UPDATE EXCLUSIVE MODE;
SET LOCAL lock_timeout = '100ms';
LOCK parley_threads, parley_counts;

-- A store of format 1 that is still running can now neither read nor write a thread.
ALTER TABLE parley_threads RENAME value TO record;
ALTER TABLE parley_threads ADD tagged boolean NOT NULL DEFAULT false; -- its marks' ids begin with a tag of its peer

ALTER TABLE parley_counts ADD stamp bigint NOT NULL DEFAULT 0; -- when the row was written
DROP INDEX parley_counts_negative;
CREATE INDEX parley_counts_spent ON parley_counts (stamp) WHERE n <= 0;
`}

const format = len(migrations)

// tables gives the columns that each table has in the current format.
var tables = map[string][]string{
	"parley_format": {"version integer"},
	"parley_threads": {
		"key bytea", "version bigint", "due bigint", "undelivered boolean", "party bytea",
		"self bytea", "id bytea", "peer bytea", "protocol bytea", "status bytea", "record bytea", "tagged boolean",
	},
	"parley_marks":  {"value bigint", "thread bytea", "id bytea", "name bytea"},
	"parley_outbox": {"seq bigint", "thread bytea", "value bytea"},
	"parley_counts": {"n bigint", "party bytea", "stamp bigint"},
}
