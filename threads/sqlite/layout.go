package sqlite

import (
	"fmt"
	"strings"
)

// A layout is how a store lies in its database: what its tables are called, and where
// its format version is kept. No other file spells either out.
type layout int

const (
	// ownFile is a file of our own. Names are bare, and the file's header has the version.
	ownFile layout = iota
	// hostFile is the host's database. Names have a prefix, and a table has the version.
	hostFile
)

const (
	// applicationID marks a file as Parley's. It reads "Prly".
	applicationID = 0x50726c79

	prefix      = "parley_"
	formatTable = prefix + "format"
)

// spell returns a query as SQLite is to see it. Ours write @ before the name of each
// table, index and trigger, and nowhere else.
func (l layout) spell(query string) string {
	if l == hostFile {
		return strings.ReplaceAll(query, "@", prefix)
	}
	return strings.ReplaceAll(query, "@", "")
}

// selectVersion returns the query for the format version.
func (l layout) selectVersion() string {
	if l == hostFile {
		return "SELECT version FROM main." + formatTable
	}
	return "PRAGMA user_version"
}

// setVersion returns the script that records a format version.
func (l layout) setVersion(version int) string {
	if l == hostFile {
		return fmt.Sprintf(`
			CREATE TABLE IF NOT EXISTS %[1]s (version INTEGER NOT NULL);
			DELETE FROM %[1]s;
			INSERT INTO %[1]s VALUES (%[2]d)`, formatTable, version)
	}
	return fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, version)
}

// journalPragma returns the query for the journal mode, which in a file of our own sets it first.
func (l layout) journalPragma() string {
	if l == hostFile {
		return "PRAGMA main.journal_mode"
	}
	return "PRAGMA journal_mode = WAL"
}
