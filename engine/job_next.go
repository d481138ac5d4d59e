package engine

import (
	"context"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
)

// nextTask returns what a thread's jobs call for next: the newest Undo that is owed,
// and else the oldest Do. The thread must have one or the other.
func (ed *editor) nextTask(ctx context.Context) (*record.Task, error) {
	jobs := &ed.thread.Jobs
	if len(jobs.Owed) == 0 {
		return ed.firstJob(ctx, record.Only(jobs.Waiting[0].From))
	}
	owed := jobs.Owed[len(jobs.Owed)-1]
	task, err := ed.lastJob(ctx, owed)
	if err == nil {
		task.Undo, task.Clears = true, record.Span{From: task.Number, To: owed.To}
	}
	return task, err
}

// firstJob returns the stored job with the lowest number in a span.
func (ed *editor) firstJob(ctx context.Context, in record.Span) (*record.Task, error) {
	for from := record.JobLane.Seq(in.From); ; {
		items := ed.change.Put
		if len(items) == 0 || items[0].Seq != from { // A job that was just asked for needs no read.
			var err error
			if items, err = ed.engine.store.outbox(ctx, ed.thread.Key, from, 1); err != nil {
				return nil, fail.Translate(err, "cannot read the jobs of thread "+plain.Quote(ed.thread.ID))
			}
		}
		if len(items) == 0 || items[0].Seq >= record.JobLane.Seq(in.To) {
			return &record.Task{Number: in.From, Gone: true}, nil
		}
		if from = items[0].Seq + 1; !slices.Contains(ed.change.Remove, items[0].Seq) {
			return &record.Task{Job: record.DecodeJob(items[0].Value), Number: items[0].Seq - record.JobLane.Seq(0)}, nil
		}
	}
}

// lastJob returns the stored job with the highest number in a span. A store reads
// forward only, so where the very last is gone it halves the span.
func (ed *editor) lastJob(ctx context.Context, in record.Span) (*record.Task, error) {
	last := &record.Task{Number: in.From, Gone: true}
	for from := in.To - 1; !in.Empty(); from = (in.From + in.To) / 2 {
		task, err := ed.firstJob(ctx, record.Span{From: from, To: in.To})
		switch {
		case err != nil:
			return nil, err
		case task.Gone:
			in.To = from
		default:
			last, in.From = task, task.Number+1
		}
	}
	return last, nil
}

// pendingJobs returns the next Undo that is owed, and the first jobs that wait.
func (ed *editor) pendingJobs(ctx context.Context) (pending []Delivery, err error) {
	var bytes int
	jobs := &ed.thread.Jobs
	add := func(task *record.Task, err error) error {
		if err == nil {
			bytes += len(task.Args)
			job := &PendingJob{Effect: task.Effect, Key: task.Key, Args: task.Args, Undo: task.Undo}
			pending = append(pending, Delivery{Job: job, Next: jobs.Due})
		}
		return err
	}
	if len(jobs.Owed) > 0 {
		err = add(ed.nextTask(ctx))
	}
	for _, s := range jobs.Waiting {
		for ; !s.Empty() && err == nil && len(pending) < maxPending && bytes < pendingBytes; s.From++ {
			err = add(ed.firstJob(ctx, record.Only(s.From)))
		}
	}
	if len(pending) > 0 {
		pending[0].Attempts, pending[0].Undelivered, pending[0].Failure = jobs.Attempts, jobs.Failure != "", jobs.Failure
	}
	return pending, err
}
