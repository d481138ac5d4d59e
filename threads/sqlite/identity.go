package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"os"
)

// An identity tells a store's database from every other. Nothing stored in it would
// do, since a copy has that too.
type identity struct {
	file os.FileInfo
	// probe stands in for a database that has no file, such as one in memory.
	// Only a transaction of the *sql.DB that prepared it can run it.
	probe *sql.Stmt
}

// identityOf returns the identity of a file, or none if there is no such file.
func identityOf(path string) identity {
	info, err := os.Stat(path)
	if err != nil {
		return identity{}
	}
	return identity{file: info}
}

// matches reports whether tx, whose main file is at path, is of this database.
func (id identity) matches(tx *sql.Tx, path string) (bool, error) {
	if id.probe == nil {
		return os.SameFile(id.file, identityOf(path).file), nil
	}
	_, err := tx.StmtContext(context.Background(), id.probe).ExecContext(context.Background())
	if errors.Is(err, sql.ErrTxDone) {
		return false, err
	}
	return err == nil, nil
}

func (id identity) close() error {
	if id.probe == nil {
		return nil
	}
	return id.probe.Close()
}

// mainFile returns the path of a connection's database, or "" if it has none. Unlike
// a SELECT from pragma_database_list, it does not make a transaction a reader.
func mainFile(c *conn) (path string, err error) {
	err = c.query("PRAGMA database_list", func(r row) error {
		path, _ = r[2].(string)
		return errEnough // The main database comes first.
	})
	return path, err
}
