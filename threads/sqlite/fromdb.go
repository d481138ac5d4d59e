package sqlite

import (
	"context"
	"database/sql"

	"github.com/parley-engine/parley/internal/fail"
)

// FromDB opens the store in the host's SQLite database, and creates its tables if they
// are missing. Their names begin with "parley_". It changes no other table, and not the
// user_version, application_id or journal mode. In a file that [Open] created, it uses
// the store that is there. The context bounds only the opening.
//
// The store borrows a connection of db for each read or transaction, and returns it as
// it was. Commits are as durable as the synchronous setting of those connections makes
// them. Close the store first and then db, which stays the host's. A database in memory
// must be the same one on every connection, as it is after SetMaxOpenConns(1).
//
// A database that is not in UTF-8, has its journal off, or has something else under one
// of our names is refused with [problem.InvalidConfiguration], and a store in a newer
// format with [problem.UnsupportedVersion]. Neither is changed.
func FromDB(ctx context.Context, db *sql.DB, options ...Option) (*Store, error) {
	config, err := configure(options)
	switch {
	case err != nil:
		return nil, err
	case db == nil:
		return nil, fail.Argument("db", "nil", "the database is nil")
	case config.relaxed:
		return nil, fail.Argument("options", "RelaxedSync", "RelaxedSync does not apply to the host's database: set synchronous on its connections")
	}
	f := &file{config: config, borrowed: true}
	return newStore(f, func(life context.Context, s *Store) error { return s.borrow(ctx, life, db) })
}

func (s *Store) borrow(ctx, life context.Context, db *sql.DB) error {
	f := s.file
	from := &lender{life: life, file: f, db: db}
	if err := f.use(ctx, from, func(c *conn) error { return f.prepareHostDB(ctx, c) }); err != nil {
		return err
	}
	if s.identity = identityOf(f.name); s.identity.file == nil {
		err := from.wait(ctx, func(ctx context.Context) (err error) {
			s.identity.probe, err = db.PrepareContext(ctx, "SELECT 1")
			return err
		})
		if err != nil {
			return err
		}
	}
	s.readers = startCrew(life.Done(), f, from, readerCount())
	s.searchers = startCrew(life.Done(), f, from, searcherCount)
	if !f.readOnly {
		s.writer = startWriter(life, f, from)
	}
	return nil
}

// prepareHostDB makes the tables ready in the host's database. It takes no write lock if they are.
func (f *file) prepareHostDB(ctx context.Context, c *conn) (err error) {
	if f.name, err = mainFile(c); err != nil {
		return err
	}
	library, err := c.text("SELECT sqlite_version()")
	if err != nil {
		return err
	}
	f.oldSQLite = lacksNoop(library)
	version, err := f.adopt(c)
	if err != nil {
		return err
	}
	if err := f.checkSettings(c); err != nil {
		return err
	}
	switch {
	case f.readOnly && version == 0:
		return f.refuse(nil, "it has no Parley tables, and ReadOnly makes none")
	case f.readOnly:
		return nil
	}
	return f.upgrade(ctx, c, version)
}

// checkSettings refuses a database in which the contract of a store cannot be kept.
func (f *file) checkSettings(c *conn) error {
	encoding, err := c.text("PRAGMA encoding")
	if err != nil {
		return err
	}
	if encoding != "UTF-8" {
		return f.refuse(nil, "its text is in "+encoding+", and keys must sort as UTF-8")
	}
	journal, err := c.text(hostFile.journalPragma())
	if journal == "off" && !f.readOnly {
		return f.refuse(nil, "its journal_mode is OFF, so a commit that fails could not be rolled back")
	}
	return err
}
