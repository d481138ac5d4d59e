package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/threads"
)

// onEachStore runs a test for each database. It gets the URL of a new one from newStore.
func onEachStore(t *testing.T, test func(t *testing.T, newStore func() string)) {
	t.Run("sqlite", func(t *testing.T) {
		test(t, func() string { return "sqlite:" + filepath.Join(t.TempDir(), "threads.db") })
	})
	t.Run("postgres", func(t *testing.T) {
		server := pgtest.Start(t)
		test(t, func() string { return server.NewDatabase(t) })
	})
}

func TestStoreScripts(t *testing.T) {
	onEachStore(t, func(t *testing.T, newStore func() string) {
		runScripts(t, "testdata/store", func(env *testscript.Env) { env.Setenv("STORE", newStore()) })
	})
}

// plant fills $STORE with what replay cannot make: the corrupt thread "broken", the
// thread "parent" whose message ran out of attempts, and its child whose message has not.
func plant(ts *testscript.TestScript, _ bool, _ []string) {
	const self = "did:example:applicant"
	ctx, mock := context.Background(), clock.NewMock()
	mock.Set(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC))
	spec, err := fsmspec.Load(ts.Getenv("COLLEGE"))
	ts.Check(err)
	store, err := storeurl.Open(ctx, ts.Getenv("STORE"), false)
	ts.Check(err)
	defer func() { ts.Check(store.Close()) }()
	for i, opening := range []engine.Opening{{ID: "parent"}, {ID: "child", Parent: "parent"}} {
		e, err := engine.New(engine.Config{
			Store: store, Clock: mock, Backoff: policy.Backoff{Attempts: i + 1},
			Transport: func(context.Context, threads.Outbound) error { return errors.New("no route") },
		})
		ts.Check(err)
		ts.Check(engine.Register(e, spec, "applicant", engine.NoHandlers))
		opening.Protocol, opening.Self, opening.Peer, opening.First.Name = spec.Protocol, self, "did:example:college", "apply"
		_, err = e.Start(ctx, opening)
		ts.Check(err)
	}
	broken := threads.Record{Key: threads.Key{Self: self, ID: "broken"}, Version: 1, Status: threads.Active, Value: "rubbish"}
	ts.Check(store.Commit(ctx, &threads.Change{Record: broken}))
}

// race gives all the parties a line at once, and returns their answers in sorted order.
func race(t *testing.T, parties []*party, line string) (answers []string) {
	t.Helper()
	for _, p := range parties {
		fmt.Fprintln(p.in, line)
	}
	for _, p := range parties {
		var r reply
		text, err := p.out.ReadBytes('\n')
		if err := errors.Join(err, json.Unmarshal(text, &r)); err != nil {
			t.Fatalf("no answer to %s: %v", line, err)
		}
		answers = append(answers, r.String())
	}
	slices.Sort(answers)
	return answers
}

func TestProcessesThatShareAStoreDoEachThingOnce(t *testing.T) {
	onEachStore(t, func(t *testing.T, newStore func() string) {
		flags := []string{"--store", newStore(), "--now", "2030-01-01T00:00:00Z"}
		pair := []*party{startParty(t, "college", flags...), startParty(t, "college", flags...)}
		const count = 10
		for i := range count {
			for _, name := range []string{"apply", "submit"} {
				line := fmt.Sprintf(`{"type": "https://example.com/college/1.0/%s", "id": %[1]q, "thid": "t%d", "from": "did:example:a"}`, name, i)
				if got := race(t, pair, line); !strings.HasPrefix(got[0], "applied") || !strings.HasPrefix(got[1], "duplicate") {
					t.Fatalf("%s: %q", line, got)
				}
			}
			pair[i%2].ask(fmt.Sprintf(`{"send": "request-payment", "thread": "t%d"}`, i), "applied")
		}
		if got := race(t, pair, `{"advance": "15d"}`); strings.Count(got[0]+got[1], "no-response") != count {
			t.Errorf("want %d timeouts in %q", count, got)
		}
		pair[0].finish(exitOK)
		pair[1].finish(exitOK)
	})
}

func TestOfTwoProcessesThatStartAThreadOneFindsItStarted(t *testing.T) {
	onEachStore(t, func(t *testing.T, newStore func() string) {
		store := newStore()
		pair := []*party{startParty(t, "applicant", "--store", store), startParty(t, "applicant", "--store", store)}
		for i := range 10 {
			got := race(t, pair, fmt.Sprintf(`{"send": "apply", "thread": "t%d"}`, i))
			if !strings.HasPrefix(got[0], "applied") || !strings.Contains(got[1], `cannot send "apply" in the state documents`) {
				t.Fatalf("%q", got)
			}
		}
		// Which of them had a bad line is open, so each gets one.
		race(t, pair, "[]")
		pair[0].finish(exitBadInput)
		pair[1].finish(exitBadInput)
	})
}

func TestWhatWasAnsweredSurvivesAKill(t *testing.T) {
	onEachStore(t, func(t *testing.T, newStore func() string) {
		store := newStore()
		killed := startParty(t, "applicant", "--store", store)
		killed.ask(`{"send": "apply", "thread": "t1"}`, "applied t1 documents active")
		if err := killed.process.Process.Kill(); err != nil || killed.process.Wait() == nil {
			t.Fatalf("it was not killed: %v", err)
		}
		next := startParty(t, "applicant", "--store", store)
		next.ask(`{"resend": "t1"}`, "applied t1 documents active *resent >apply")
		next.finish(exitOK)
	})
}
