package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/postgres"
	"github.com/parley-engine/parley/threads/sqlite"
)

func openStore(ctx context.Context, url string) (store threads.Store, closeStore func() error, err error) {
	switch scheme, path, _ := strings.Cut(url, ":"); scheme {
	case "memory":
		return threads.NewMemory(), func() error { return nil }, nil
	case "sqlite":
		db, err := sqlite.Open(ctx, path)
		return db, db.Close, err
	case "postgres", "postgresql":
		db, err := postgres.Open(ctx, url)
		return db, db.Close, err
	}
	return nil, nil, errors.New("--store: want memory, sqlite:PATH or postgres://…")
}

// openKeys opens a key file that lasts as long as the store does, unless one is named.
func openKeys(named, store string) (file *keys.File, closeKeys func() error, err error) {
	scheme, path, _ := strings.Cut(store, ":")
	switch {
	case scheme == "sqlite":
		file, err = keys.Open(cmp.Or(named, path+".keys"))
	case scheme != "memory" || named != "":
		file, err = keys.Open(cmp.Or(named, "agent.keys"))
	default:
		return temporaryKeys()
	}
	return file, file.Close, err
}

func temporaryKeys() (file *keys.File, closeKeys func() error, err error) {
	dir, err := os.MkdirTemp("", "parley-keys-")
	if err != nil {
		return nil, nil, err
	}
	if file, err = keys.Open(filepath.Join(dir, "keys")); err != nil {
		return nil, nil, errors.Join(err, os.RemoveAll(dir))
	}
	return file, func() error { return errors.Join(file.Close(), os.RemoveAll(dir)) }, nil
}
