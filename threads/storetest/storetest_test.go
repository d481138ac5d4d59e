package storetest_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/storetest"
)

// faults are ways to break a store, each with a promise that must catch it.
var faults = []struct {
	name, caughtBy string
	store          func(threads.Store) threads.Store
}{
	{"blind", "of concurrent commits to one version exactly one wins", func(s threads.Store) threads.Store { return blind{s} }},
	{"careless", "a cancelled context is an error and a live one works after it", func(s threads.Store) threads.Store { return careless{s} }},
	{"leaseless", "concurrent claims give no record twice", func(s threads.Store) threads.Store { return leaseless{s} }},
	{"collating", "list is in byte order of self and then id", func(s threads.Store) threads.Store { return collating{s} }},
	{"torn", "a conflict applies nothing", func(s threads.Store) threads.Store { return torn{s} }},
	{"unbounded", "a byte limiter lists up to the record that reaches the bytes", func(s threads.Store) threads.Store { return greedy{s} }},
	{"greedy", "a byte limiter claims up to the record that reaches the bytes", func(s threads.Store) threads.Store { return greedy{s} }},
	{"epoch", "times are kept to the microsecond whatever the clock says", editing(func(c *threads.Change) {
		if c.Record.Due.UnixMicro() == 0 {
			c.Record.Due = time.Time{}
		}
	})},
	{"textual", "a value may hold any bytes", editing(func(c *threads.Change) {
		c.Record.Value = strings.ToValidUTF8(c.Record.Value, "?")
	})},
	{"hoarding", "random calls on a few long threads agree with a model", editing(func(c *threads.Change) {
		c.Remove = nil
	})},
}

// The suite reports to a *testing.T, so it can fail unpunished only in another process.
func TestRunCatchesBrokenStores(t *testing.T) {
	const child = "STORETEST_RUN_BROKEN"
	if os.Getenv(child) != "" {
		for _, f := range faults {
			t.Run(f.name, func(t *testing.T) {
				storetest.Run(t, func(*testing.T) threads.Store { return f.store(threads.NewMemory()) })
			})
		}
		return
	}
	binary, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range faults {
		subtest := t.Name() + "/" + f.name + "/" + strings.ReplaceAll(f.caughtBy, " ", "_")
		cmd := exec.CommandContext(t.Context(), binary, "-test.run", subtest)
		cmd.Env = append(os.Environ(), child+"=1")
		out, err := cmd.CombinedOutput()
		if err == nil || !strings.Contains(string(out), "--- FAIL: "+subtest+" ") || strings.Contains(string(out), "panic:") {
			t.Errorf("%q did not catch the %s store: %v\n%s", f.caughtBy, f.name, err, out)
		}
	}
}

func TestAStoreNeedsOnlyTheSevenMethods(t *testing.T) {
	storetest.Run(t, func(*testing.T) threads.Store { return struct{ threads.Store }{threads.NewMemory()} })
}

// greedy lists without regard to bytes, and claims more than it returns.
type greedy struct{ threads.Store }

func (s greedy) ListWithin(ctx context.Context, f threads.Filter, after threads.Key, limit, _ int) ([]threads.Record, error) {
	return s.List(ctx, f, after, limit)
}

func (s greedy) ClaimWithin(ctx context.Context, now, until time.Time, limit, bytes int) ([]threads.Record, time.Time, error) {
	claimed, next, err := s.Claim(ctx, now, until, limit)
	for i, r := range claimed {
		if bytes -= len(r.Value); bytes <= 0 {
			return claimed[:i+1], next, err
		}
	}
	return claimed, next, err
}

// blind hides conflicts.
type blind struct{ threads.Store }

func (s blind) Commit(ctx context.Context, c *threads.Change) error {
	if err := s.Store.Commit(ctx, c); !errors.Is(err, threads.ErrConflict) {
		return err
	}
	return nil
}

// careless ignores the context of one method.
type careless struct{ threads.Store }

func (s careless) Count(ctx context.Context, self, peer string) (int, error) {
	return s.Store.Count(context.WithoutCancel(ctx), self, peer)
}

// leaseless leaves what it claims due.
type leaseless struct{ threads.Store }

func (s leaseless) Claim(ctx context.Context, now, _ time.Time, limit int) ([]threads.Record, time.Time, error) {
	return s.Store.Claim(ctx, now, now, limit)
}

// collating sorts without regard to case.
type collating struct{ threads.Store }

func (s collating) List(ctx context.Context, f threads.Filter, after threads.Key, limit int) ([]threads.Record, error) {
	records, err := s.Store.List(ctx, f, after, limit)
	slices.SortStableFunc(records, func(a, b threads.Record) int {
		return strings.Compare(strings.ToLower(a.Key.Self), strings.ToLower(b.Key.Self))
	})
	return records, err
}

// torn keeps the marks of a commit that it refuses.
type torn struct{ threads.Store }

func (s torn) Commit(ctx context.Context, c *threads.Change) error {
	refusal := s.Store.Commit(ctx, c)
	if !errors.Is(refusal, threads.ErrConflict) {
		return refusal
	}
	r, _, err := s.Load(ctx, c.Record.Key, nil)
	r.Version++
	return errors.Join(refusal, err, s.Store.Commit(ctx, &threads.Change{Record: r, Marks: c.Marks}))
}

// edited stores something other than what it was given.
type edited struct {
	threads.Store
	edit func(*threads.Change)
}

func editing(edit func(*threads.Change)) func(threads.Store) threads.Store {
	return func(s threads.Store) threads.Store { return edited{s, edit} }
}

func (s edited) Commit(ctx context.Context, c *threads.Change) error {
	changed := *c
	s.edit(&changed)
	return s.Store.Commit(ctx, &changed)
}
