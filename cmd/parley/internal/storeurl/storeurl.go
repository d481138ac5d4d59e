// Package storeurl opens the store that a URL names.
package storeurl

import (
	"cmp"
	"context"
	"regexp"
	"strings"

	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/postgres"
	"github.com/parley-engine/parley/threads/sqlite"
)

// A Store is a database that its opener must close.
type Store interface {
	threads.Store
	Close() error
}

// Open opens sqlite:PATH, postgres://… or postgresql://…. With readOnly it creates
// and changes nothing. Its errors are of type *problem.Error, and show no password.
func Open(ctx context.Context, url string, readOnly bool) (Store, error) {
	path, err := fileOf(url)
	switch {
	case err != nil:
		return nil, err
	case path != "":
		return openSQLite(ctx, path, readOnly)
	}
	return openPostgres(ctx, url, readOnly)
}

// OpenCurrent opens a store for writing if that neither creates nor migrates it. A mistyped path
// would do the first, and the second would stop the engines that work on it.
func OpenCurrent(ctx context.Context, url string) (Store, error) {
	looked, err := OpenBulk(ctx, url, true)
	if err != nil {
		return nil, err
	}
	outdated, err := looked.Outdated(ctx)
	if err := cmp.Or(err, looked.Close()); err != nil {
		return nil, err
	}
	if outdated {
		return nil, fail.State("the store is in an older format, and was left as it is; upgrade its engines first")
	}
	return Open(ctx, url, false)
}

// OpenBulk is [Open] for either end of a copy.
func OpenBulk(ctx context.Context, url string, readOnly bool) (bulk.Store, error) {
	path, err := fileOf(url)
	switch {
	case err != nil:
		return nil, err
	case path != "":
		return bulk.SQLite(ctx, path, readOnly)
	}
	return bulk.Postgres(ctx, url, readOnly)
}

// fileOf returns the path in a URL of SQLite, and "" for one of Postgres.
func fileOf(url string) (string, error) {
	if path, ok := strings.CutPrefix(url, "sqlite:"); ok {
		// sqlite:///PATH can only be absolute, but sqlite://NAME could be a host or a file.
		path, slashes := strings.CutPrefix(path, "//")
		switch {
		case path == "":
			return "", badURL("names no file")
		case slashes && path[0] != '/':
			return "", badURL("has two slashes before its path")
		}
		return path, nil
	}
	if strings.HasPrefix(url, "postgres://") || strings.HasPrefix(url, "postgresql://") {
		return "", nil
	}
	if found := scheme.FindString(url); found != "" {
		return "", badURL("has the unknown scheme " + found)
	}
	return "", badURL("has no known scheme")
}

// scheme matches the only part of an unknown URL that is safe to show.
var scheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]{0,31}://`)

func badURL(fault string) error {
	return fail.Argument("store", "", "the store's URL %s; want sqlite:PATH or postgres://USER@HOST/DATABASE", fault)
}

func openSQLite(ctx context.Context, path string, readOnly bool) (Store, error) {
	var options []sqlite.Option
	if readOnly {
		options = append(options, sqlite.ReadOnly())
	}
	store, err := sqlite.Open(ctx, path, options...)
	if err != nil {
		return nil, err
	}
	return store, nil
}

func openPostgres(ctx context.Context, url string, readOnly bool) (Store, error) {
	var options []postgres.Option
	if readOnly {
		options = append(options, postgres.ReadOnly())
	}
	store, err := postgres.Open(ctx, url, options...)
	if err != nil {
		return nil, err
	}
	return store, nil
}
