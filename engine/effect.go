package engine

import (
	"context"
	"maps"
	"reflect"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// An Effect is something that a step does to the world outside, such as charging a
// card, with the way to take it back. A is the type of its arguments, which are
// stored as JSON.
//
// Give it to the engine with [RegisterEffect], and call [Effect.Ask] in a handler.
// Each request is a [Job]. A thread's jobs run one at a time, after the commit: Do in
// the order asked, and Undo newest first and ahead of any Do that waits.
//
// Do and Undo may run more than once for a job, so pass [Job.Key] to the service that
// they call. They must return when ctx is done. An error or a panic has them called
// again as [Config.Backoff] says.
type Effect[A any] struct {
	// Name stands for the effect in stored jobs, so it must stay the same.
	Name string
	// Do does the work, unless the step is taken back before it could begin. It may
	// answer with [Job.Reply] or [Job.Fire], or by returning a report from problem.New.
	// An error report takes the step back on both sides, and is not tried again.
	Do func(ctx context.Context, job *Job, args A) error
	// Undo takes the work back. It runs if Do may have begun, and the step is then
	// taken back by an error, or its thread is abandoned, silenced, purged unfinished
	// or cancelled. It may find that Do did nothing. Nil is for work that cannot be undone.
	Undo func(ctx context.Context, job *Job, args A) error
}

// maxArgs is the most bytes that a job's arguments may have as JSON.
const maxArgs = 256 << 10

// An effect is an [Effect] whose arguments are JSON.
type effect struct {
	args     reflect.Type
	do, undo func(context.Context, *Job, message.JSON) error
}

// RegisterEffect lets the engine's handlers ask for an effect, and the engine run its
// jobs. An engine that lacks an effect leaves its jobs to others on the same store.
func RegisterEffect[A any](e *Engine, added Effect[A]) error {
	args := reflect.TypeFor[A]()
	switch {
	case !ident.Valid(added.Name):
		return step.BadName("Name", added.Name)
	case added.Do == nil:
		return fail.Argument("Do", "nil", "the effect %s has no Do", plain.Quote(added.Name))
	case !storable[A]():
		return fail.Argument("A", args.String(), "the arguments %s cannot be stored as JSON; are their fields exported?", args)
	}
	e.registering.Lock()
	defer e.registering.Unlock()
	effects := maps.Clone(*e.effects.Load())
	if effects[added.Name] != nil {
		return fail.Argument("Name", added.Name, "the effect %s is registered already", plain.Quote(added.Name))
	}
	effects[added.Name] = &effect{args: args, do: decoding(added.Do), undo: decoding(added.Undo)}
	e.effects.Store(&effects)
	return nil
}

func decoding[A any](run func(context.Context, *Job, A) error) func(context.Context, *Job, message.JSON) error {
	if run == nil {
		return nil
	}
	return func(ctx context.Context, job *Job, text message.JSON) error {
		var args A
		if err := text.Decode(&args); err != nil {
			return err
		}
		return run(ctx, job, args)
	}
}

// effect returns the registered effect of this name, or nil.
func (s *shared) effect(name string) *effect { return (*s.effects.Load())[name] }

// Ask has a job stored with the step, and run once that is committed. The arguments
// may take up to 256 KiB as JSON. A step that is applied again, as [Step.Replaying]
// tells, keeps the job that it has and gets no other.
//
// If the effect is not registered, or the arguments cannot be stored, the step commits
// nothing, whether or not the handler returns the error.
func (f Effect[A]) Ask(s *Step, args A) error {
	if s == nil || s.call == ended {
		return fail.Argument("step", "", "the effect %s is asked for outside a handler", plain.Quote(f.Name))
	}
	text, err := f.encode(s.engine, args)
	if err != nil {
		s.then(nil, err)
		return err
	}
	s.call.Ask(f.Name, text)
	return nil
}

func (f Effect[A]) encode(engine *shared, args A) (message.JSON, error) {
	switch known := engine.effect(f.Name); {
	case known == nil:
		return "", fail.Argument("Name", f.Name, "the effect %s is not registered", plain.Quote(f.Name))
	case known.args != reflect.TypeFor[A]():
		return "", fail.Argument("A", f.Name, "the effect %s is registered with arguments of type %s, not %s", plain.Quote(f.Name), known.args, reflect.TypeFor[A]())
	}
	text, err := message.Marshal(&args)
	switch {
	case err != nil:
	case len(text) > maxArgs:
		return "", fail.Payload(nil, "the arguments of %s have %d bytes, and the limit is %d", plain.Quote(f.Name), len(text), maxArgs)
	default:
		err = text.Decode(new(A)) // What is written but cannot be read would fail each attempt.
	}
	if err != nil {
		return "", fail.Payload(err, "the arguments of %s cannot be stored", plain.Quote(f.Name))
	}
	return text, nil
}

// A Job is one request for an [Effect], as its Do or Undo sees it. It is valid until
// that returns.
//
// What Do asks for through Reply and Fire is done in that order, in the commit that
// ends the job, and only if Do succeeds and the job's step still stands. If the
// thread has moved on to where it does not fit, the host hears a [threads.EventDropped].
// In an Undo, both do nothing.
type Job struct {
	key, peer string
	thread    threads.Key
	answers   []step.Input
}

// Key returns a UUID that is the same on every attempt and in Undo, and that no other
// job ever has. Use it as the idempotency key of the service that the effect calls.
func (j *Job) Key() string { return j.key }

// Thread returns the key of the thread whose step asked for the job.
func (j *Job) Thread() threads.Key { return j.thread }

// Peer returns that thread's other party.
func (j *Job) Peer() string { return j.peer }

// Reply sends a message of the protocol. The draft may not have an ID.
func (j *Job) Reply(draft Draft) { j.answers = append(j.answers, reply(draft)) }

// Fire applies a local event. The body may be nil.
func (j *Job) Fire(event string, body any) { j.answers = append(j.answers, firing(event, body)) }
