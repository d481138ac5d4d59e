// Package stores opens the store that a test's URL names. The test of the released code
// builds it there too, so it uses only what that release has.
package stores

import (
	"context"
	"strings"

	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/postgres"
	"github.com/parley-engine/parley/threads/sqlite"
)

// A Store is a database that its opener must close.
type Store interface {
	threads.Store
	Close() error
}

// Open opens sqlite:PATH, or else a Postgres URL. After an error the store is of no use.
func Open(ctx context.Context, url string, readOnly bool) (Store, error) {
	switch path, isFile := strings.CutPrefix(url, "sqlite:"); {
	case isFile && readOnly:
		return sqlite.Open(ctx, path, sqlite.ReadOnly())
	case isFile:
		return sqlite.Open(ctx, path)
	case readOnly:
		return postgres.Open(ctx, url, postgres.ReadOnly())
	}
	return postgres.Open(ctx, url)
}
