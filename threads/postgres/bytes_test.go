package postgres

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/threads"
)

func sized(id string, bytes int) *threads.Change {
	c := change(id, 1)
	c.Record.Value = strings.Repeat("x", bytes)
	return c
}

func TestBytesAreBounded(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)

	t.Run("in lists and claims", func(t *testing.T) {
		url, ctx := server.NewDatabase(t), t.Context()
		s := open(t, url)
		must(t, together(6, func(i int) error { return s.Commit(ctx, sized(fmt.Sprint(i), 100_000)) }))
		_, in := hold(t, s, url)
		for _, store := range []threads.ByteLimiter{s, in.(threads.ByteLimiter)} {
			for bytes, want := range map[int]int{0: 1, 100_000: 1, 100_001: 2, 1 << 30: 5} {
				if listed, err := store.ListWithin(ctx, threads.Filter{}, threads.Key{}, 5, bytes); err != nil || len(listed) != want {
					t.Fatalf("a list of %d bytes has %d records, error %v; want %d", bytes, len(listed), err, want)
				}
			}
			claimed, next, err := store.ClaimWithin(ctx, time.Unix(5, 0), time.Unix(9, 0), 5, 100_001)
			if err != nil || len(claimed) != 2 || next.Unix() != 1 {
				t.Fatalf("claimed %d records, next %v, error %v; want 2 and more to come", len(claimed), next, err)
			}
		}
		if rest, _, err := in.Claim(ctx, time.Unix(5, 0), time.Unix(9, 0), 5); err != nil || len(rest) != 2 {
			t.Fatalf("%d records were left to claim, error %v; want 2", len(rest), err)
		}
	})

	t.Run("in a batch of commits", func(t *testing.T) {
		url := server.NewDatabase(t)
		var changes []*threads.Change
		for i := range 6 {
			changes = append(changes, sized(fmt.Sprint(i), maxBatchBytes*2/5))
		}
		for _, err := range commitAsOne(t, open(t, url), changes...) {
			must(t, err)
		}
		wantNumber(t, connect(t, url), `SELECT count(DISTINCT xmin::text) FROM parley_threads`, 3)
	})

	t.Run("in a batch of loads", func(t *testing.T) {
		s, ctx := open(t, server.NewDatabase(t)), t.Context()
		sizes := []int{maxLoadedBytes, 10}
		must(t, together(2, func(i int) error { return s.Commit(ctx, sized(fmt.Sprint(i), sizes[i])) }))
		loads := []*load{newLoad(key("0"), nil), newLoad(key("1"), nil)}
		must(t, s.read(ctx, loadQuery(loads)))
		if n := len(loads[0].record.Value) + len(loads[1].record.Value); n != 10 {
			t.Fatalf("the batch brought %d bytes, want only the small record's", n)
		}

		release := s.lookups.hold()
		loaded := background(func() error {
			return together(2, func(i int) error {
				r, _, err := s.Load(ctx, key(fmt.Sprint(i)), nil)
				if err == nil && len(r.Value) != sizes[i] {
					err = fmt.Errorf("loaded %d bytes, want %d", len(r.Value), sizes[i])
				}
				return err
			})
		})
		await(func() bool { return s.lookups.queued() == 2 })
		release()
		must(t, loaded())
	})
}
