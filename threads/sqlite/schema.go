package sqlite

// migrations[n] takes a file from format n to n+1, and format 0 has none of our tables.
// One that has been released never changes. Each serves both kinds of [layout], so the
// name of every table, index and trigger begins with @.
var migrations = []string{`
CREATE TABLE @threads (
	number      INTEGER PRIMARY KEY, -- Stands for the key, which may be long, in other tables.
	self        TEXT    NOT NULL,
	id          TEXT    NOT NULL,
	version     INTEGER NOT NULL,
	peer        TEXT    NOT NULL,
	protocol    TEXT    NOT NULL,
	status      TEXT    NOT NULL,
	due         INTEGER,             -- Microseconds since 1970, or NULL for never.
	undelivered INTEGER NOT NULL,
	value       BLOB    NOT NULL
);
CREATE UNIQUE INDEX @threads_by_key ON @threads (self, id);
CREATE INDEX @threads_by_due ON @threads (due) WHERE due IS NOT NULL;
CREATE INDEX @threads_undelivered ON @threads (self, id) WHERE undelivered;

CREATE TABLE @marks (
	thread INTEGER NOT NULL,
	id     BLOB    NOT NULL, -- 1 and the 16 bytes of a UUID in lower case, or 0 and any other id.
	value  INTEGER NOT NULL,
	PRIMARY KEY (thread, id)
) WITHOUT ROWID;
CREATE INDEX @marks_by_id ON @marks (id);

CREATE TABLE @outbox (
	thread INTEGER NOT NULL,
	seq    INTEGER NOT NULL,
	value  BLOB    NOT NULL,
	PRIMARY KEY (thread, seq)
) WITHOUT ROWID;

CREATE TABLE @open_counts (
	self  TEXT    NOT NULL,
	peer  TEXT    NOT NULL,
	count INTEGER NOT NULL,
	PRIMARY KEY (self, peer)
) WITHOUT ROWID;

-- Triggers keep the tables in step even when a thread is deleted by hand.
CREATE TRIGGER @thread_added AFTER INSERT ON @threads WHEN new.status IN ('active', 'reset') BEGIN
	INSERT INTO @open_counts VALUES (new.self, new.peer, 1) ON CONFLICT DO UPDATE SET count = count + 1;
END;

CREATE TRIGGER @thread_changed AFTER UPDATE OF self, peer, status ON @threads BEGIN
	INSERT INTO @open_counts SELECT new.self, new.peer, 1 WHERE new.status IN ('active', 'reset')
		ON CONFLICT DO UPDATE SET count = count + 1;
	UPDATE @open_counts SET count = count - 1
		WHERE self = old.self AND peer = old.peer AND old.status IN ('active', 'reset');
	DELETE FROM @open_counts WHERE self = old.self AND peer = old.peer AND count < 1;
END;

CREATE TRIGGER @thread_deleted AFTER DELETE ON @threads BEGIN
	DELETE FROM @marks WHERE thread = old.number;
	DELETE FROM @outbox WHERE thread = old.number;
	UPDATE @open_counts SET count = count - 1
		WHERE self = old.self AND peer = old.peer AND old.status IN ('active', 'reset');
	DELETE FROM @open_counts WHERE self = old.self AND peer = old.peer AND count < 1;
END;`,

	// It rewrites no row, so it takes no longer in a large file. The old marks stay where
	// they are until their threads go, but for those that [Store.moveOldMarks] moves.
	`
CREATE TABLE @party_marks (
	thread INTEGER NOT NULL,
	id     BLOB    NOT NULL, -- As in @marks, which takes no more rows.
	value  INTEGER NOT NULL,
	party  INTEGER NOT NULL, -- A digest of the thread's self and peer.
	PRIMARY KEY (thread, id)
) WITHOUT ROWID;
CREATE INDEX @party_marks_by_id ON @party_marks (party, id);

CREATE TRIGGER @thread_unmarked AFTER DELETE ON @threads BEGIN
	DELETE FROM @party_marks WHERE thread = old.number;
END;

-- It has a row while some of the old marks are yet to be looked at.
CREATE TABLE @migration (next_id BLOB NOT NULL);
INSERT INTO @migration SELECT x'00' FROM @marks LIMIT 1;`,
}
