package sqlite

import "context"

// Open opens the store at path, and creates it if the file is missing or empty.
// The folder must exist. The path is a file's name, never a URI or ":memory:".
// The context bounds only the opening.
//
// A file in an older format is migrated in one short transaction, after which an older
// Parley refuses it. What remains to be done is done in the background, in short steps.
//
// It also opens a host's file to which [FromDB] has added our tables, and leaves its
// journal mode as it is. A process that has that file open through another driver
// than modernc.org/sqlite must use FromDB instead: two copies of SQLite in one
// process drop each other's locks.
//
// Any other file that is no Parley database is refused with
// [problem.InvalidConfiguration], and one in a newer format with
// [problem.UnsupportedVersion]. Neither is changed.
func Open(ctx context.Context, path string, options ...Option) (*Store, error) {
	config, err := configure(options)
	if err != nil {
		return nil, err
	}
	f, err := locate(path, config)
	if err != nil {
		return nil, err
	}
	return newStore(f, func(life context.Context, s *Store) error { return s.connect(ctx, life) })
}

func (s *Store) connect(ctx, life context.Context) (err error) {
	f := s.file
	if err := f.inspect(ctx); err != nil {
		return err
	}
	if !f.readOnly {
		c, err := f.connectWriter(ctx)
		if err != nil {
			return err
		}
		s.writer = startWriter(life, f, poolOf(life.Done(), c))
	}
	s.identity = identityOf(f.path)
	if s.readers, err = connectCrew(life.Done(), f, readerCount()); err != nil {
		return err
	}
	s.searchers, err = connectCrew(life.Done(), f, searcherCount)
	return err
}
