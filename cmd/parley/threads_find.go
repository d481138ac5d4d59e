package main

import (
	"context"
	"errors"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// key returns that of the thread that is asked for, which has no id if none is.
func (t *threadsCommand) key(ctx context.Context, store threads.Store, e *engine.Engine) (key threads.Key, err error) {
	if key = (threads.Key{Self: t.Self, ID: t.ID}); key.ID != "" && key.Self == "" {
		key.Self, err = ownerOf(ctx, store, e, key.ID)
	}
	return key, err
}

// ownerOf returns the one identity that has a thread with the id, readable or not.
func ownerOf(ctx context.Context, store threads.Store, e *engine.Engine, id string) (string, error) {
	var owners []string
	for self, err := range identities(ctx, store) {
		if err != nil {
			return "", err
		}
		switch thread, err := e.Thread(ctx, threads.Key{Self: self, ID: id}); {
		case errors.Is(err, threads.ErrNotFound):
		case err == nil && thread.Key.Self != self: // It is stored under another identity of ours.
		case err == nil, errors.Is(err, problem.InvalidState), errors.Is(err, problem.UnsupportedVersion):
			owners = append(owners, self)
		default:
			return "", err
		}
	}
	switch len(owners) {
	case 0:
		return "", fail.State("cannot find thread %s", plain.Quote(id))
	case 1:
		return owners[0], nil
	}
	return "", fail.Argument("self", "", "%d identities have a thread %s; choose one with --self: %s",
		len(owners), plain.Quote(id), plain.Cut(strings.Join(owners, ", "), 1<<10))
}

// identities yields ours in a store. It leaps over the threads of each.
func identities(ctx context.Context, store threads.Store) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for after := (threads.Key{}); ; {
			first, err := store.List(ctx, threads.Filter{}, after, 1)
			if err != nil {
				yield("", fail.Translate(err, "cannot list threads"))
			}
			if err != nil || len(first) == 0 {
				return
			}
			key := first[0].Key
			if (after == threads.Key{} || key.Self != after.Self) && !yield(key.Self, nil) {
				return
			}
			after = threads.Key{Self: key.Self, ID: max(key.ID, string(utf8.MaxRune))}
		}
	}
}
