package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

const (
	// maxRepairs bounds the memory that remembers which threads were counted.
	maxRepairs = 5_000_000
	// So many are repaired at once, which lets their commits share transactions.
	repairsAtOnce = 32
	progressEvery = 1000
)

// A repair is one run of a repair command. Other programs rely on its JSON form.
type repair struct {
	Action  string `json:"action"`
	Matched int    `json:"matched"`
	Done    int    `json:"done"`
	Failed  int    `json:"failed"`

	flags   *repairFlags
	console *console
	engine  *engine.Engine
	mu      sync.Mutex
}

// unscrubbed hides that a store can scrub, so that many erasures share one scrub.
type unscrubbed struct {
	threads.Store
	threads.ByteLimiter
}

// repair works on the one thread with the id, or else on all that match. Its engine
// delivers nothing: what it makes due, the running ones find.
func (t *threadsCommand) repair(ctx context.Context, c *console) error {
	store, err := storeurl.OpenCurrent(ctx, t.Store)
	if err != nil {
		return err
	}
	defer store.Close() //nolint:errcheck // Each commit is durable by itself.
	config := engine.Config{Store: store, Background: true}
	scrubber, scrubs := store.(threads.Scrubber)
	if limiter, ok := store.(threads.ByteLimiter); ok && scrubs {
		config.Store = unscrubbed{store, limiter}
	}
	r := &repair{Action: t.action(), flags: &t.repairFlags, console: c}
	if r.engine, err = engine.New(config); err != nil {
		return err
	}
	key, err := t.key(ctx, store, r.engine)
	if err != nil {
		return err
	}
	if key.ID != "" {
		r.Matched = 1
		r.one(ctx, key)
	} else if err = r.all(ctx, t.narrow(t.filter())); err != nil && r.Done+r.Failed == 0 {
		return err
	}
	if t.Erase && scrubs {
		err = cmp.Or(fail.Within("what was erased may still be in the store's files, so run --erase again with --self or a filter", scrubber.Scrub(ctx)), err)
	}
	return cmp.Or(r.sumUp(), err, r.verdict())
}

// all repairs the threads that match both when they are counted and when their turn comes.
func (r *repair) all(ctx context.Context, filter threads.Filter) error {
	seed, counted := maphash.MakeSeed(), map[uint64]bool{}
	err := r.each(ctx, filter, func(thread engine.Thread) bool {
		counted[maphash.Comparable(seed, thread.Key)] = true
		r.Matched++
		return r.Matched <= maxRepairs
	})
	switch {
	case err != nil || r.Matched == 0:
		return err
	case r.Matched > maxRepairs:
		return fail.Argument("filter", "", "over %d threads match; narrow the filter", maxRepairs)
	case !r.flags.Yes && !r.confirmed():
		return fail.State("nothing was done; answer y, or pass --yes")
	}
	var group errgroup.Group
	group.SetLimit(repairsAtOnce)
	err = r.each(ctx, filter, func(thread engine.Thread) bool {
		if counted[maphash.Comparable(seed, thread.Key)] {
			group.Go(func() error {
				if !r.movedOn(ctx, &filter, &thread) {
					r.one(ctx, thread.Key)
				}
				return nil
			})
		}
		return true
	})
	return cmp.Or(err, group.Wait())
}

// each visits the threads that match, readable or not, while visit returns true.
func (r *repair) each(ctx context.Context, filter threads.Filter, visit func(engine.Thread) bool) error {
	// Of one that cannot be read, only what the store indexes is known.
	indexed := filter.State == "" && !filter.Pending && !filter.Overdue && !filter.Disputed
	for thread, err := range r.engine.List(ctx, filter) {
		if err != nil && thread.Key.ID == "" {
			return err
		}
		matches := err == nil || indexed && cmp.Or(filter.Status, thread.Status) == thread.Status
		if matches && r.flags.suits(&thread) && !visit(thread) {
			break
		}
	}
	return nil
}

// movedOn reports whether a thread that is to be ended has changed, in what the filter asks
// of it, since its page of the list was read.
func (r *repair) movedOn(ctx context.Context, filter *threads.Filter, listed *engine.Thread) bool {
	if r.flags.Abandon == nil && !r.flags.Erase {
		return false
	}
	now, err := r.engine.Thread(ctx, listed.Key)
	if err != nil {
		return errors.Is(err, threads.ErrNotFound) // The repair meets any other failure too.
	}
	return filter.State != "" && now.State != listed.State || filter.Status != "" && now.Status != listed.Status ||
		filter.Peer != "" && now.Peer != listed.Peer || (filter.Pending || filter.Undelivered) && now.Pending == 0 ||
		filter.Overdue && !now.Updated.Equal(listed.Updated) || filter.Disputed && now.Dispute == nil
}

func (r *repair) confirmed() bool {
	fmt.Fprintf(r.console.errOut, "%s %s? [y/N] ", r.Action, count(r.Matched, "thread"))
	answer, err := bufio.NewReader(io.LimitReader(r.console.in, 64)).ReadString('\n')
	if err != nil {
		fmt.Fprintln(r.console.errOut)
	}
	answer = strings.ToLower(strings.TrimSpace(answer))
	return answer == "y" || answer == "yes"
}

func (r *repair) one(ctx context.Context, key threads.Key) {
	owed, err := r.flags.apply(ctx, r.engine, key)
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, debt := range owed {
		err = cmp.Or(err, r.printDebt(debt, errors.Is(err, engine.ErrOwed)))
	}
	if err == nil {
		r.Done++
	} else {
		r.Failed++
		r.console.printError(err)
	}
	if n := r.Done + r.Failed; n%progressEvery == 0 {
		fmt.Fprintf(r.console.errOut, "%s: %d of %d\n", r.Action, n, r.Matched)
	}
}

func (r *repair) printDebt(debt engine.Owed, kept bool) error {
	if r.console.json {
		return r.console.printJSON(struct {
			Owed engine.Owed `json:"owed"`
			Kept bool        `json:"kept"`
		}{debt, kept})
	}
	verb := "owed"
	if kept {
		verb = "owes"
	}
	what := "word of its end, which takes --abandon and then a running engine"
	if debt.Job != nil {
		what = describeJob(debt.Job)
	}
	return r.console.printLines([]string{fmt.Sprintf("%s %s: %s", debt.Thread.ID, verb, what)})
}

func (r *repair) sumUp() error {
	if r.console.json {
		return r.console.printJSON(r)
	}
	line := fmt.Sprintf("%s: %d of %s", r.Action, r.Done, count(r.Matched, "thread"))
	if r.Failed > 0 {
		line += fmt.Sprintf(", %d failed", r.Failed)
	}
	if r.Done > 0 && r.flags.Abandon != nil {
		line += "; a running engine carries that out"
	}
	return r.console.printLines([]string{line})
}

func (r *repair) verdict() error {
	if r.Failed > 0 {
		return errReported
	}
	return nil
}
