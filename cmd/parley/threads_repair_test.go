package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// An office is a running engine that bills and charges for each order.
type office struct {
	t      *testing.T
	url    string
	engine *engine.Engine
	road   atomic.Pointer[error] // What the transport returns.
	news   chan string           // What has left the engine, or failed to.
}

const billing = `
protocol: https://example.com/order/1.0
roles:
  buyer: {mirror: shop}
  shop: {initial: start, states: {start: {receive: {order: ordered}}, ordered: {send: {bill: billed}}, billed: {receive: {payment: done}}, done: {final: true}}}`

func openOffice(t *testing.T, url string) *office {
	check := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	o := &office{t: t, url: url, news: make(chan string, 100)}
	o.road.Store(new(error))
	store, err := storeurl.Open(t.Context(), url, false)
	check(err)
	o.engine, err = engine.New(engine.Config{
		Store: store, Poll: 10 * time.Millisecond, Backoff: policy.Backoff{First: time.Hour},
		Transport: func(_ context.Context, m threads.Outbound) error {
			err := *o.road.Load()
			if err == nil {
				o.news <- m.Thread.ID + " " + m.Type.Name()
			}
			return err
		},
	})
	check(err)
	charge := engine.Effect[string]{
		Name: "charge",
		Do:   func(context.Context, *engine.Job, string) error { return nil },
		Undo: func(_ context.Context, _ *engine.Job, id string) error { o.news <- id + " refund"; return nil },
	}
	spec, err := fsmspec.Parse("order", []byte(billing))
	check(err)
	check(engine.RegisterEffect(o.engine, charge))
	check(engine.Register(o.engine, spec, "shop", engine.Handlers[struct{}]{"order": func(step *engine.Step, _ *struct{}) error {
		step.Reply(engine.Draft{Name: "bill"})
		return charge.Ask(step, step.Thread().ID)
	}}))
	stopped := make(chan error)
	go func() { stopped <- o.engine.Run(t.Context()) }()
	t.Cleanup(func() { check(errors.Join(<-stopped, store.Close())) })
	return o
}

// order opens a thread, whose bill meets the given failure.
func (o *office) order(id, peer string, failure error) {
	o.road.Store(&failure)
	defer o.road.Store(new(error))
	text := fmt.Sprintf(`{"id":%q,"type":"https://example.com/order/1.0/order","body":{"name":"secret of %s"}}`, id, peer)
	if _, err := o.engine.Receive(o.t.Context(), engine.Inbound{From: "did:example:" + peer, To: "did:example:shop", Plaintext: []byte(text)}); err != nil {
		o.t.Fatal(err)
	}
}

// threads runs the command, and checks that what it prints has each of the words.
func (o *office) threads(input, args string, code int, words ...string) {
	o.t.Helper()
	command := exec.Command("parley", append([]string{"threads", "--store", o.url}, strings.Split(strings.ReplaceAll(args, `""`, ""), " ")...)...)
	command.Stdin = strings.NewReader(input)
	printed, _ := command.CombinedOutput()
	for _, word := range words {
		if command.ProcessState.ExitCode() != code || !strings.Contains(string(printed), word) {
			o.t.Fatalf("threads %s: want %d and %q, got %d and\n%s", args, code, word, command.ProcessState.ExitCode(), printed)
		}
	}
}

// hears waits for these pieces of news, in any order.
func (o *office) hears(wanted ...string) {
	o.t.Helper()
	ctx, cancel := context.WithTimeout(o.t.Context(), time.Minute)
	defer cancel()
	for left := strings.Join(wanted, ",") + ","; left != ""; {
		select {
		case news := <-o.news:
			if !strings.Contains(left, news+",") {
				o.t.Fatalf("%s, while waiting for %s", news, left)
			}
			left = strings.Replace(left, news+",", "", 1)
		case <-ctx.Done():
			o.t.Fatalf("no %s", left)
		}
	}
}

// settles waits until the engine has nothing left to do on a thread.
func (o *office) settles(id string) {
	for ctx := o.t.Context(); ; {
		thread, err := o.engine.Thread(ctx, threads.Key{Self: "did:example:shop", ID: id})
		if err != nil {
			o.t.Fatal(err)
		} else if thread.Pending == 0 {
			return
		}
	}
}

func TestRepairsWhileAnEngineRuns(t *testing.T) {
	onEachStore(t, func(t *testing.T, newStore func() string) {
		o := openOffice(t, newStore())
		o.order("waits", "ann", errors.New("no route"))
		for _, id := range []string{"lost1", "lost2", "lost3"} {
			o.order(id, "ben", engine.ErrPermanent)
		}
		o.threads("", "--pending --peer did:example:ann --state billed", exitOK, "waits")
		o.threads("", "--hurry --overdue", exitOK, "hurry: 0 of 0 threads")

		o.threads("", "waits --hurry", exitOK, "hurry: 1 of 1 thread")
		o.hears("waits bill")
		o.threads("", "lost3 --discard --json", exitOK, `{"action":"discard","matched":1,"done":1,"failed":0}`)
		o.threads("", "--redeliver", exitBadInput, "redeliver 2 threads? [y/N]", "nothing was done")
		o.threads("n\n", "--redeliver", exitBadInput, "nothing was done")
		o.threads("Y\r\n", "--redeliver", exitOK, "redeliver: 2 of 2 threads")
		o.hears("lost1 bill", "lost2 bill")

		o.threads("", "--erase --peer did:example:ben --yes", exitBadInput, "lost2 owes: undo charge ", "was kept", "erase: 0 of 3 threads, 3 failed")
		o.threads("", "lost3 --erase --drop-owed --json", exitOK, `"undo":true}},"kept":false}`, `"done":1`)
		o.threads("", "--abandon e.p.legal --peer did:example:ben --yes", exitOK, "abandon: 2 of 2 threads")
		o.hears("lost1 refund", "lost1 problem-report", "lost2 refund", "lost2 problem-report")
		o.threads("", "lost1 --abandon e.p.legal", exitBadInput, "is abandoned")
		o.settles("lost1")
		o.settles("lost2")
		o.threads("", "--erase --peer did:example:ben --yes", exitOK, "erase: 2 of 2 threads")
		o.threads("", "lost1", exitBadInput, "cannot find thread")
		if _, err := o.engine.Rotate(t.Context(), threads.Key{Self: "did:example:shop", ID: "waits"}, "did:example:new"); err != nil {
			t.Fatal(err)
		}
		o.threads("", "waits", exitOK, "billed", "did:example:new")

		if path, isFile := strings.CutPrefix(o.url, "sqlite:"); isFile {
			stored := filesOf(t, path)
			if bytes.Contains(stored, []byte("example:ben")) || bytes.Contains(stored, []byte("of ben")) || !bytes.Contains(stored, []byte("of ann")) {
				t.Error("the files do not have just what was not erased")
			}
		}
	})
}

// filesOf reads a database and its log. It has another process do that, since closing
// the file here would drop the locks that this one holds on it.
func filesOf(t *testing.T, path string) []byte {
	if _, err := exec.LookPath("cat"); err != nil {
		t.Skip("there is no cat to read the files with")
	}
	stored, err := exec.Command("cat", path, path+"-wal").Output()
	if err != nil {
		t.Fatal(err)
	}
	return stored
}

func TestARepairOfManyShowsItsProgress(t *testing.T) {
	o := &office{t: t, url: "sqlite:" + filepath.Join(t.TempDir(), "threads.db")}
	store, err := storeurl.Open(t.Context(), o.url, false)
	if err != nil {
		t.Fatal(err)
	}
	var group errgroup.Group
	for i := range progressEvery + 1 {
		broken := threads.Record{Key: threads.Key{Self: "s", ID: fmt.Sprint(i)}, Version: 1, Status: threads.Active, Value: "rubbish"}
		group.Go(func() error { return store.Commit(t.Context(), &threads.Change{Record: broken}) })
	}
	if err := errors.Join(group.Wait(), store.Close()); err != nil {
		t.Fatal(err)
	}
	o.threads("", "--erase --drop-owed --state billed --yes", exitOK, "erase: 0 of 0 threads")
	o.threads("", "--erase --drop-owed --disputed --yes", exitOK, "erase: 0 of 0 threads")
	o.threads("y", "--erase --drop-owed", exitOK, "erase 1001 threads?", "erase: 1000 of 1001\n", "erase: 1001 of 1001 threads")
}

func TestARepairRefusesBadUsageAndMakesNoStore(t *testing.T) {
	path := filepath.Join(t.TempDir(), "mistyped.db")
	o := &office{t: t, url: "sqlite:" + path}
	o.threads("", "--hurry --erase", exitBadUsage, "can't be used together")
	o.threads("", "--drop-owed", exitBadUsage, "is for --erase")
	o.threads("", "--yes", exitBadUsage, "is for --hurry")
	o.threads("", "--abandon e.m.me", exitBadUsage, "want an error of scope p")
	o.threads("", "--peer= --erase --yes", exitBadUsage, "an argument is empty")
	o.threads("", `--peer "" --erase --yes`, exitBadUsage, "an argument is empty")
	o.threads("", `"" --erase --yes`, exitBadUsage, "an argument is empty")
	o.threads("", "t1 --erase --yes", exitBadUsage, "not for one thread")
	o.threads("", "--peer=a2V5cw== --erase --yes", exitBadInput, "mistyped.db")
	o.threads("", "t1 --pending", exitBadUsage, "not for one thread")
	o.threads("", "t1 --disputed", exitBadUsage, "not for one thread")
	o.threads("", "--erase --yes", exitBadInput, "mistyped.db")
	if _, err := os.Stat(path); err == nil {
		t.Error("the store was made")
	}
}

func TestAThreadThatCannotBeReadIsErasedOnlyUnderItsIndexedStatus(t *testing.T) {
	o := &office{t: t, url: "sqlite:" + filepath.Join(t.TempDir(), "threads.db")}
	store, err := storeurl.Open(t.Context(), o.url, false)
	if err != nil {
		t.Fatal(err)
	}
	broken := threads.Record{Key: threads.Key{Self: "s", ID: "t"}, Version: 1, Status: threads.Reset, Value: "rubbish"}
	if err := errors.Join(store.Commit(t.Context(), &threads.Change{Record: broken}), store.Close()); err != nil {
		t.Fatal(err)
	}
	o.threads("", "--erase --drop-owed --status abandoned --yes", exitOK, "erase: 0 of 0 threads")
	o.threads("", "--erase --drop-owed --status reset --yes", exitOK, "erase: 1 of 1 thread")
}

// To migrate it would stop the engines of the release that still work on it.
func TestARepairLeavesAStoreOfAnOlderFormatAlone(t *testing.T) {
	const fixture = "../../tests/durability/testdata/format1."
	onEachStore(t, func(t *testing.T, newStore func() string) {
		o := &office{t: t, url: newStore()}
		var err error
		if path, isFile := strings.CutPrefix(o.url, "sqlite:"); isFile {
			var content []byte
			content, err = os.ReadFile(fixture + "sqlite")
			err = errors.Join(err, os.WriteFile(path, content, 0o600))
		} else {
			err = runScript(t.Context(), o.url, fixture+"sql")
		}
		if err != nil {
			t.Fatal(err)
		}
		for range 2 {
			o.threads("", "--redeliver --yes", exitBadInput, "older format")
		}
		o.threads("", "--status active", exitOK, "waiting")
	})
}

func runScript(ctx context.Context, url, path string) error {
	script, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, string(script))
	return errors.Join(err, conn.Close(ctx))
}

// A movingStore has something happen once a list has been read for the second time.
type movingStore struct {
	threads.Store
	lists int
	move  func()
}

func (s *movingStore) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) ([]threads.Record, error) {
	records, err := s.Store.List(ctx, filter, after, limit)
	if len(records) > 0 {
		if s.lists++; s.lists == 2 {
			s.move()
		}
	}
	return records, err
}

func TestARepairPassesOverAThreadThatMovesOnAfterItsPageWasRead(t *testing.T) {
	ctx, moves := t.Context(), threads.Key{Self: "did:example:shop", ID: "moves"}
	bill := func(e *engine.Engine) (engine.Result, error) { return e.Send(ctx, moves, engine.Draft{Name: "bill"}) }
	for name, c := range map[string]struct {
		filter threads.Filter
		move   func(*engine.Engine) (engine.Result, error)
		erased int
	}{
		"state":   {threads.Filter{State: "ordered"}, bill, 1},
		"status":  {threads.Filter{Status: threads.Active}, func(e *engine.Engine) (engine.Result, error) { return e.Abandon(ctx, moves, problem.New("e.p.me")) }, 1},
		"peer":    {threads.Filter{Peer: "did:example:ann"}, func(e *engine.Engine) (engine.Result, error) { return e.Rebind(ctx, moves, "did:example:ben") }, 1},
		"pending": {threads.Filter{Pending: true}, func(e *engine.Engine) (engine.Result, error) { return e.Sweep(ctx) }, 0},
		"a change that the filter does not ask about": {threads.Filter{Pending: true}, bill, 2},
	} {
		t.Run(name, func(t *testing.T) {
			store := &movingStore{Store: threads.NewMemory()}
			hear := func(context.Context, threads.Event) error { return nil }
			e, err := engine.New(engine.Config{Store: store, Background: true, Listeners: []engine.Listener{hear}})
			spec, specErr := fsmspec.Parse("order", []byte(billing))
			err = errors.Join(err, specErr, engine.Register(e, spec, "shop", engine.NoHandlers))
			for _, id := range []string{moves.ID, "other"} {
				text := fmt.Sprintf(`{"id":%q,"type":"https://example.com/order/1.0/order","body":{}}`, id)
				_, failure := e.Receive(ctx, engine.Inbound{From: "did:example:ann", To: moves.Self, Plaintext: []byte(text)})
				err = errors.Join(err, failure)
			}
			store.move = func() {
				if _, err := c.move(e); err != nil {
					t.Error(err)
				}
			}
			r := &repair{flags: &repairFlags{Erase: true, Yes: true}, engine: e}
			err = errors.Join(err, r.all(ctx, c.filter))
			if _, gone := e.Thread(ctx, moves); err != nil || (gone != nil) != (c.erased == 2) || r.Matched != 2 || r.Done != c.erased {
				t.Errorf("%d of %d were erased: %v, %v", r.Done, r.Matched, err, gone)
			}
		})
	}
}
