// Package step holds every rule of the engine, as one function: [Runner.Run].
//
// The step reads no clock, takes no lock and does no I/O. It is given a thread,
// an input and the time, changes the thread, and returns the messages and events
// that follow. Each group of rules is in a file named for it; the numbers in the
// comments are those of docs/rules.md.
package step

import (
	"time"

	"github.com/parley-engine/parley/breaker"
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem/catalog"
	"github.com/parley-engine/parley/threads"
)

// Env is what a step needs besides its thread. It does not change.
type Env struct {
	Protocols *Protocols
	NewID     func() string
	Limits    message.Limits
	// MaxBytes is the most that a thread may hold, or 0 for no limit.
	MaxBytes int64
	// Allowance is how long past its expires_time a message is still taken.
	Allowance time.Duration
	// Problems are the rules for codes that a definition's own do not match.
	Problems    policy.Rules
	OnWarning   policy.WarningFunc
	ReadyToTrip func(breaker.Counts) bool
	OnTimeout   policy.TimeoutFunc
	// Catalog has the comments, and Langs the languages to try after the peer's.
	Catalog *catalog.Catalog
	Langs   []string
	// Learned returns the learned wait for the answer to a type of message, or 0.
	Learned func(message.Type) time.Duration
	// Headers returns the host's further headers for a message that we write.
	Headers func(*message.Message) map[string]message.JSON
}

// An Input is something that happens to a thread.
type Input interface {
	apply(*run) error
}

// Effects are what follows from a step.
type Effects struct {
	Outcome threads.Outcome
	// Changed is set if the thread must be committed. If it is not, the thread is
	// to be thrown away, and the messages and events belong to no commit.
	Changed  bool
	Sent     []threads.Outbound
	Events   []threads.Event
	Marks    []threads.Mark
	Signals  []record.Signal
	Observed []Observation
	// Rekeyed is set if the peer's next message may name the thread by another key.
	Rekeyed bool
	// Left is the party that was the peer before this step, if it is not now.
	Left string
	// RefusalsLapsed is set if the [Receive.Refusals] are too old to count.
	RefusalsLapsed bool
	// Put and Remove are the jobs that enter and leave the outbox.
	Put    []threads.Item
	Remove []int64
}

// New makes t a thread that is not stored yet.
func New(t *record.Thread, self, id string) {
	t.Clear()
	t.Key, t.ID, t.Status = threads.Key{Self: self, ID: id}, id, threads.Reset
}

// A Runner runs steps, one at a time. It carries nothing from one to the next but
// the room that they work in. The zero Runner is ready to use.
type Runner struct {
	// Link is stored with the jobs that a step asks for.
	Link string
	run  run
}

// Run applies an input to a thread at the given time. The marks are those that
// the thread has for the ids that [MarkIDs] lists. After an error the thread must be
// thrown away, and so must all else if the thread wants a large text. The Marks of the effects hold until the next call.
func (runner *Runner) Run(env *Env, t *record.Thread, marks []threads.Mark, in Input, now time.Time) (Effects, error) {
	r := &runner.run
	runner.Release()
	r.Outcome, r.Changed, r.link = threads.Applied, true, runner.Link
	r.env, r.t, r.marks, r.now, r.status = env, t, marks, now, t.Status
	if err := r.step(in); err != nil {
		return Effects{}, err
	}
	effects := r.Effects
	effects.Events = append([]threads.Event(nil), r.Events...)
	return effects, nil
}

// Release lets go of all that the last step referred to.
func (runner *Runner) Release() {
	r := &runner.run
	if r.t == nil {
		return
	}
	clear(r.Events)
	clear(r.Marks)
	*r = run{Effects: Effects{Events: r.Events[:0], Marks: r.Marks[:0]}}
}

func (r *run) step(in Input) error {
	if err := r.bindStored(); err != nil {
		return err
	}
	before := r.t.Orders
	r.shown = before.Taken
	r.notePoints()
	if err := in.apply(r); err != nil || !r.Changed {
		return err
	}
	if err := r.retryHeld(); err != nil {
		return err
	}
	if err := r.sendOwedAck(); err != nil {
		return err
	}
	if err := r.showTaken(); err != nil {
		return err
	}
	r.planResend(before)
	r.finish(in)
	return nil
}

// A run is one step in progress.
type run struct {
	Effects
	env   *Env
	t     *record.Thread
	p     *Protocol // Nil while the thread has none.
	marks []threads.Mark
	now   time.Time
	link  string

	status threads.Status // As the host last heard it.
	// provisional is set while the thread is not yet the sender's. A refusal then leaves no trace.
	provisional bool
	// opens is set if the step makes the thread, and full if the peer may store no more.
	opens, full bool
	// refusals are those of the sender that left no record.
	refusals Refusals
	owedAck  []string
	shown    int // The highest of the peer's orders that it needs no word of.
	undoing  undoing
	call     Call
	actions  int // How many the handlers have asked for.
}

func (r *run) finish(in Input) {
	t := r.t
	r.noteCandidate()
	t.Trim(r.settings().Trail, r.bytes(trailShare))
	r.trimSent()
	if t.Silent() {
		r.shrink()
	}
	if _, tick := in.(Tick); !tick || len(r.Events) > 0 {
		t.Touched = r.now
	}
	for i := range r.Events {
		t.Events++
		r.Events[i].Seq = t.Events
	}
}

// noChange ends the step with the thread as it was.
func (r *run) noChange(outcome threads.Outcome) {
	r.Outcome, r.Changed = outcome, false
}

// emit completes an event from the thread as it stands now, and adds it.
func (r *run) emit(e threads.Event) {
	t := r.t
	e.Thread, e.At, e.Peer, e.Protocol, e.Role = t.PublicKey(), r.now, t.Peer, t.Protocol, t.Role
	e.To, e.Status = t.State, t.Status
	if e.From == "" {
		e.From = t.State
	}
	r.Events = append(r.Events, e)
	if t.Status == r.status {
		return
	}
	r.status = t.Status
	if t.Status != threads.Active {
		r.tellParent()
	}
	if t.Status == threads.Completed {
		r.emit(threads.Event{Kind: threads.EventCompleted, From: e.From})
	}
}

// settle works out the status of a thread that moved, and starts its state's wait.
func (r *run) settle(deadline time.Time) {
	switch t := r.t; {
	case !t.HasSteps():
		t.Status = threads.Reset
	case r.p.State(t.State).Final:
		t.Status = threads.Completed
	default:
		t.Status = threads.Active
	}
	if r.cancelled() {
		r.cancel()
	}
	r.notePoints()
	r.startWait(deadline)
}

// nextEvent returns the number that the next event will have.
func (r *run) nextEvent() int64 { return r.t.Events + int64(len(r.Events)) + 1 }

func (r *run) nextSeq() int64 {
	r.t.Seq++
	return r.t.Seq
}
