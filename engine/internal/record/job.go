package record

import (
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
)

// A Job is one request for an effect. It lies in the outbox under its number, from the
// step that asks for it until nothing can call for its Undo any more.
type Job struct {
	Effect string       `json:"effect"`
	Key    string       `json:"key"`
	Args   message.JSON `json:"args"`
	Step   int64        `json:"step"`          // The Seq of the step that asked.
	Link   string       `json:"link,omitzero"` // To the span of the call that asked.
}

// Encode returns the job's stored form.
func (j *Job) Encode() (string, error) {
	value, err := jsonx.Marshal(j)
	return value, fail.Translate(err, "cannot store a job")
}

// DecodeJob reads what [Job.Encode] wrote. If it cannot, the job has no Effect.
func DecodeJob(value string) (job Job) {
	if jsonx.Unmarshal(value, &job) != nil {
		return Job{}
	}
	return job
}

// Jobs is what a thread knows of its jobs, which are numbered from 0 in the order asked.
// It names only those with something left to run, so one that is merely kept for a
// later Undo takes no room here.
type Jobs struct {
	Asked int64
	// Waiting has the jobs whose step stands and whose Do has not ended.
	Waiting Spans
	// Begun is set once the Do of the first waiting job may have begun.
	Begun bool
	// Owed has the jobs that were taken back after their Do may have begun. It may
	// have numbers whose job is gone, since it had no Undo or was undone before.
	Owed Spans
	// Failure is set while the next job has run out of attempts. No other runs meanwhile.
	Failure string
	Turn
}

// Busy reports whether any Do or Undo is left to run.
func (j *Jobs) Busy() bool { return len(j.Waiting)+len(j.Owed) > 0 }

// Len counts the waiting jobs, and the next Undo.
func (j *Jobs) Len() int { return j.Waiting.Len() + min(len(j.Owed), 1) }

// A Task is the next thing that a thread's jobs call for.
type Task struct {
	Job
	Number int64
	Undo   bool
	// Clears has the numbers that are no longer owed once an Undo has ended.
	Clears Span
	// Gone is set if there is no such job. For an Undo that is no fault: none was kept.
	Gone bool
}
