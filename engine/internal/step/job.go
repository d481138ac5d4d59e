package step

import (
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// A job stands and falls with the step that asked for it (rules 22 and 23). The step
// keeps the books. The shell runs Do and Undo, and says how each ended.

// maxWaitingJobs is how many jobs may wait on a thread for their Do.
const maxWaitingJobs = 1024

// ask stores a job of the newest step.
func (r *run) ask(job record.Job) error {
	t, jobs, s := r.t, &r.t.Jobs, r.t.Newest()
	if jobs.Waiting.Len() >= maxWaitingJobs {
		return fail.State("thread %s has %d jobs waiting already", plain.Quote(t.ID), maxWaitingJobs)
	}
	number := jobs.Asked
	job.Link, job.Step, job.Key = r.link, s.Seq, ident.Derive(r.now, number, t.Key.Self, t.Key.ID, r.env.NewID())
	value, err := job.Encode()
	if err != nil {
		return err
	}
	r.Put = append(r.Put, threads.Item{Seq: record.JobLane.Seq(number), Value: value})
	if s.Jobs.Empty() {
		s.Jobs.From = number
	}
	idle := !jobs.Busy()
	jobs.Asked++
	s.Jobs.To, jobs.Waiting = jobs.Asked, jobs.Waiting.With(record.Only(number))
	if idle {
		r.nextJob()
	}
	return nil
}

// takeBackJobs drops those of the jobs that cannot have begun, and owes the rest their Undo.
func (r *run) takeBackJobs(taken record.Span) {
	jobs := &r.t.Jobs
	if taken.Empty() {
		return
	}
	owed, first := record.Spans{taken}, jobs.Asked
	if len(jobs.Waiting) > 0 {
		first = jobs.Waiting[0].From
	}
	// No job after the first waiting one has begun.
	unbegun := record.Span{From: first, To: jobs.Asked}
	if jobs.Begun {
		unbegun.From++
	}
	for _, waiting := range jobs.Waiting {
		for s := waiting.Within(taken).Within(unbegun); !s.Empty(); s.From++ {
			r.removeJob(s.From)
		}
	}
	for _, s := range owed.Without(unbegun) {
		jobs.Owed = jobs.Owed.With(s)
	}
	jobs.Waiting = jobs.Waiting.Without(taken)
	jobs.Begun = jobs.Begun && jobs.Waiting.Has(first)
	if taken.From <= first {
		r.nextJob() // Another job's turn has come, or may have.
	}
}

// takeBackJobsFrom takes back every job with this number or a higher one.
func (r *run) takeBackJobsFrom(number int64) {
	r.takeBackJobs(record.Span{From: number, To: r.t.Jobs.Asked})
}

// nextJob gives the next Do or Undo its turn, with fresh attempts. While one runs, it
// leaves that to its end.
func (r *run) nextJob() {
	jobs := &r.t.Jobs
	jobs.ResetAttempts()
	if jobs.Failure = ""; jobs.Leased {
		return
	}
	if jobs.Due = (time.Time{}); jobs.Busy() {
		jobs.Due = r.now
	}
}

func (r *run) removeJob(number int64) {
	seq := record.JobLane.Seq(number)
	if i := slices.IndexFunc(r.Put, func(item threads.Item) bool { return item.Seq == seq }); i >= 0 {
		r.Put = slices.Delete(r.Put, i, i+1)
	} else {
		r.Remove = append(r.Remove, seq)
	}
}

// cancelled reports whether the thread has ended in a state that takes its jobs back.
func (r *run) cancelled() bool {
	return r.t.Status == threads.Completed && r.stateCancels(r.t.State)
}

func (r *run) stateCancels(state string) bool {
	s := r.p.State(state)
	return s != nil && s.Cancels
}

// revivesJobs reports whether steps with jobs stand again on a thread that was cancelled.
// They may not, since those jobs are undone (rule 23).
func (r *run) revivesJobs() bool { return !r.cancelled() && r.t.Standing().Jobs > r.t.Point.FinalJobs }

// cancel takes back the jobs since the last state that commits, but for those of the step that
// cancels and of any after it.
func (r *run) cancel() {
	t := r.t
	before, last := record.Span{From: t.Point.FinalJobs, To: t.Jobs.Asked}, t.Newest()
	if last == nil || r.stateCancels(last.From) {
		return // An earlier step has cancelled.
	}
	if !last.Jobs.Empty() {
		before.To = last.Jobs.From
	}
	if r.takeBackJobs(before); t.Point.Jobs > before.From {
		t.SetPoint(len(t.Trail)) // The thread could not go back to its point with those jobs undone.
	}
}

// Doom ends a thread that is due to be purged unfinished, so that the jobs after its point are undone first.
// Like the purge itself, it tells nobody.
type Doom struct{}

func (Doom) apply(r *run) error { //nolint:unparam // It is an Input.
	r.t.Status, r.t.PurgeAfterUndo, r.status = threads.Abandoned, true, threads.Abandoned
	r.takeBackJobsFrom(r.t.Point.Jobs)
	return nil
}
