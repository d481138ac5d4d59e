// Package storeurl opens the store that a URL names.
package storeurl

import (
	"context"
	"regexp"
	"strings"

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
	if path, ok := strings.CutPrefix(url, "sqlite:"); ok {
		return openSQLite(ctx, path, readOnly)
	}
	if strings.HasPrefix(url, "postgres://") || strings.HasPrefix(url, "postgresql://") {
		return openPostgres(ctx, url, readOnly)
	}
	if found := scheme.FindString(url); found != "" {
		return nil, badURL("has the unknown scheme " + found)
	}
	return nil, badURL("has no known scheme")
}

// scheme matches the only part of an unknown URL that is safe to show.
var scheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]{0,31}://`)

func badURL(fault string) error {
	return fail.Argument("store", "", "the store's URL %s; want sqlite:PATH or postgres://USER@HOST/DATABASE", fault)
}

func openSQLite(ctx context.Context, path string, readOnly bool) (Store, error) {
	// sqlite:///PATH can only be absolute, but sqlite://NAME could be a host or a file.
	path, slashes := strings.CutPrefix(path, "//")
	switch {
	case path == "":
		return nil, badURL("names no file")
	case slashes && path[0] != '/':
		return nil, badURL("has two slashes before its path")
	}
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
