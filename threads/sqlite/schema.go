package sqlite

import (
	"fmt"
	"strconv"

	"github.com/parley-engine/parley/problem"
)

// applicationID marks a file as Parley's. It reads "Prly".
const applicationID = 0x50726c79

// migrations[n] takes a file from format n to n+1, and format 0 is an empty file.
// One that has been released never changes.
var migrations = []string{`
CREATE TABLE threads (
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
CREATE UNIQUE INDEX threads_by_key ON threads (self, id);
CREATE INDEX threads_by_due ON threads (due) WHERE due IS NOT NULL;
CREATE INDEX threads_undelivered ON threads (self, id) WHERE undelivered;

CREATE TABLE marks (
	thread INTEGER NOT NULL,
	id     BLOB    NOT NULL, -- 1 and the 16 bytes of a UUID in lower case, or 0 and any other id.
	value  INTEGER NOT NULL,
	PRIMARY KEY (thread, id)
) WITHOUT ROWID;
CREATE INDEX marks_by_id ON marks (id);

CREATE TABLE outbox (
	thread INTEGER NOT NULL,
	seq    INTEGER NOT NULL,
	value  BLOB    NOT NULL,
	PRIMARY KEY (thread, seq)
) WITHOUT ROWID;

CREATE TABLE open_counts (
	self  TEXT    NOT NULL,
	peer  TEXT    NOT NULL,
	count INTEGER NOT NULL,
	PRIMARY KEY (self, peer)
) WITHOUT ROWID;

-- Triggers keep the tables in step even when a thread is deleted by hand.
CREATE TRIGGER thread_added AFTER INSERT ON threads WHEN new.status IN ('active', 'reset') BEGIN
	INSERT INTO open_counts VALUES (new.self, new.peer, 1) ON CONFLICT DO UPDATE SET count = count + 1;
END;

CREATE TRIGGER thread_changed AFTER UPDATE OF self, peer, status ON threads BEGIN
	INSERT INTO open_counts SELECT new.self, new.peer, 1 WHERE new.status IN ('active', 'reset')
		ON CONFLICT DO UPDATE SET count = count + 1;
	UPDATE open_counts SET count = count - 1
		WHERE self = old.self AND peer = old.peer AND old.status IN ('active', 'reset');
	DELETE FROM open_counts WHERE self = old.self AND peer = old.peer AND count < 1;
END;

CREATE TRIGGER thread_deleted AFTER DELETE ON threads BEGIN
	DELETE FROM marks WHERE thread = old.number;
	DELETE FROM outbox WHERE thread = old.number;
	UPDATE open_counts SET count = count - 1
		WHERE self = old.self AND peer = old.peer AND old.status IN ('active', 'reset');
	DELETE FROM open_counts WHERE self = old.self AND peer = old.peer AND count < 1;
END;`,
}

const selectFormat = `
	SELECT application_id, user_version, EXISTS (SELECT 1 FROM sqlite_schema)
	FROM pragma_application_id, pragma_user_version`

// format returns the file's format, or an error if it is none that we know.
func (f *file) format(c *conn) (int, error) {
	var application, version, used int64
	err := c.query(selectFormat, func(r row) error {
		application, _ = r[0].(int64)
		version, _ = r[1].(int64)
		used, _ = r[2].(int64)
		return nil
	})
	switch {
	case err != nil:
		return 0, err
	case application == 0 && version == 0 && used == 0:
		return 0, nil
	case application != applicationID || version < 1:
		return 0, f.refuse(nil, "it is not a Parley database: it is another application's SQLite file")
	}
	return int(version), f.refuseNewer(version)
}

// migrate brings the tables up to date. It runs under the write lock and reads the
// format again, since another process may have come first.
func (f *file) migrate(c *conn) error {
	version, err := f.format(c)
	if err != nil || version == len(migrations) {
		return err
	}
	for _, migration := range migrations[version:] {
		if err := c.exec(migration); err != nil {
			return err
		}
	}
	// A pragma takes no parameters.
	return c.exec(fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, len(migrations)))
}

// checkFormat fails if a later Parley has migrated the file since we opened it.
func (f *file) checkFormat(c *conn) error {
	version, _, err := c.integer("PRAGMA user_version")
	if err != nil {
		return err
	}
	return f.refuseNewer(version)
}

func (f *file) refuseNewer(version int64) error {
	newest := len(migrations)
	if version <= int64(newest) {
		return nil
	}
	return &problem.Error{
		Kind: problem.UnsupportedVersion, Shallow: true,
		ProtocolVersion: strconv.FormatInt(version, 10), SupportedMajors: []int{newest},
		Text: fmt.Sprintf("%s is in format %d, and this version of Parley reads %d", f, version, newest),
	}
}
