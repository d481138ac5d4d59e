package step

import (
	"errors"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// JobDone is the end of a Do or Undo, from the holder of a lease (rule 24).
type JobDone struct {
	Task  *record.Task
	Lease int64
	// Ran is set unless there was nothing to run.
	Ran bool
	// Keep is set if the effect has an Undo.
	Keep bool
	// Answers are the replies and local events that Do asked for, and Report the problem that it returned.
	Answers []Input
	Report  *problem.Report
	// AnswersDropped is set if the thread has moved on from where the answers fit. The host hears that.
	AnswersDropped bool
}

// ErrUnsettled is the cause of the error for a problem that a job reports when its
// thread has ended. No rule takes such a step back, so the host must look at it.
var ErrUnsettled = errors.New("the thread has ended, so the job's error cannot take its step back")

func (in JobDone) apply(r *run) error {
	jobs, task := &r.t.Jobs, in.Task
	if !jobs.HeldBy(in.Lease) {
		r.noChange(threads.Ignored)
		return nil
	}
	stands := !task.Undo && jobs.Waiting.Has(task.Number)
	r.endTask(task, in.Keep)
	if in.Ran {
		kind := threads.EventDone
		if task.Undo {
			kind = threads.EventUndone
		}
		r.emit(threads.Event{Kind: kind, Name: task.Effect, Body: task.Args})
	}
	if !stands {
		return nil
	}
	if in.Report != nil && !in.Report.Code.IsWarning() {
		return r.failStep(task.Step, in.Report)
	}
	return in.answer(r)
}

func (in JobDone) answer(r *run) error {
	t := r.t
	if in.AnswersDropped {
		r.emit(threads.Event{Kind: threads.EventDropped, Name: in.Task.Effect})
		return nil
	}
	var err error
	stayed := r.canStep() && t.Newest() != nil && t.Newest().Seq == in.Task.Step
	if in.Report != nil && t.Status.Open() {
		err = Report{Report: in.Report}.apply(r)
	}
	for i := 0; i < len(in.Answers) && err == nil; i++ {
		err = in.Answers[i].apply(r)
	}
	if stayed {
		return notMovedOn(err)
	}
	return err
}

// endTask closes the books on a Do or Undo.
func (r *run) endTask(task *record.Task, keep bool) {
	jobs, only := &r.t.Jobs, record.Only(task.Number)
	switch {
	case task.Undo:
		jobs.Owed = jobs.Owed.Without(task.Clears)
	case jobs.Waiting.Has(task.Number):
		jobs.Waiting, jobs.Begun = jobs.Waiting.Without(only), false
	}
	if (task.Undo || !keep) && !task.Gone {
		r.removeJob(task.Number)
	}
	jobs.Leased = false
	r.nextJob()
}

// failStep sends a job's error. That must take the job's step back, so a scope that
// would not gives way to the narrowest that does. Behind a point none does, and the thread ends there.
func (r *run) failStep(seq int64, report *problem.Report) error {
	t := r.t
	if !t.Status.Open() {
		return &problem.Error{Kind: problem.InvalidState, Text: "cannot report " + plain.Quote(string(report.Code)), Err: ErrUnsettled}
	}
	if err := r.checkOutgoing(report); err != nil && !errors.Is(err, threads.ErrMovedOn) {
		return err
	}
	s := t.NewestWhere(func(s *record.Step) bool { return s.Seq == seq })
	reaches := func(report *problem.Report) bool {
		_, scope := r.outgoing(report)
		if r.passesPoint(scope, seq) {
			return false
		}
		if scope == problem.ScopeMessage {
			return s != nil && s == t.Newest() && s.Kind == threads.EventReceived
		}
		position, visited := t.StoodIn(string(scope))
		return scope == problem.ScopeProtocol || visited && position <= seq
	}
	scopes := []problem.Scope{problem.ScopeMessage, problem.ScopeProtocol}
	if s != nil {
		scopes = []problem.Scope{problem.ScopeMessage, problem.Scope(s.From), problem.ScopeProtocol}
	}
	sent := *report
	if sent.Ack = nil; s != nil && s.Kind == threads.EventReceived {
		sent.Ack = []string{s.Message.ID()}
	}
	for i := 0; i < len(scopes) && !reaches(&sent); i++ {
		sent.Code = report.Code.Recast(problem.SorterError, scopes[i])
	}
	return notMovedOn(Report{Report: &sent}.apply(r))
}

// JobFailed is an attempt that failed or was cut off, from the holder of a lease.
type JobFailed struct {
	Task  *record.Task
	Lease int64
	// Wait gives the pause after so many failures, and whether to try again. Nil counts no failure.
	Wait    func(attempts int) (time.Duration, bool)
	Failure string
}

func (in JobFailed) apply(r *run) error { //nolint:unparam // It is an Input.
	jobs := &r.t.Jobs
	if !jobs.HeldBy(in.Lease) {
		r.noChange(threads.Ignored)
		return nil
	}
	switch jobs.Release(r.now); {
	case !in.Task.Undo && len(jobs.Owed) > 0:
		r.nextJob() // An Undo goes first, and has no failure to its name.
	case in.Wait != nil:
		wait, again := in.Wait(jobs.Fail())
		if jobs.Due = r.now.Add(wait); !again {
			jobs.Due, jobs.Failure, r.Outcome = time.Time{}, in.Failure, threads.Held
		}
	}
	return nil
}

// ResumeJob is the host's word on the job that ran out of attempts: try again, or with
// a Task, go on without it. A Do that is dropped so may have begun, and keeps its Undo.
type ResumeJob struct{ Task *record.Task }

// Apply changes the thread, and returns the outbox items to remove. It needs no protocol.
func (in ResumeJob) Apply(t *record.Thread, now time.Time) (remove []int64) {
	r := run{t: t, now: now}
	if in.Task != nil {
		r.endTask(in.Task, true)
	}
	r.nextJob()
	return r.Remove
}
