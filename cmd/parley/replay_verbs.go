package main

import (
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func (p *player) receive(ctx context.Context, f *fields) answer {
	in := engine.Inbound{From: f.text("from"), FromPrior: f.text("from_prior"), Parent: f.text("parent")}
	if f.err != nil {
		return failed(f.err)
	}
	return p.deliver(ctx, in, f.values["receive"])
}

func (p *player) event(ctx context.Context, f *fields) answer {
	name, thread := f.required("event"), f.required("thread")
	if f.err != nil {
		return failed(f.err)
	}
	return answered(p.engine.Fire(ctx, p.key(thread), name, message.JSON(f.raw("body"))))
}

func (p *player) report(ctx context.Context, f *fields) answer {
	report := &problem.Report{Code: problem.Code(f.required("report")), Comment: f.text("comment")}
	for _, arg := range f.list("args") {
		if arg == "null" {
			arg = `"?"` // As it reads on the wire.
		}
		report.Args = append(report.Args, jsonx.Text(arg))
	}
	if about := f.text("about"); about != "" {
		report = report.About(about)
	}
	thread := f.required("thread")
	if f.err != nil {
		return failed(f.err)
	}
	return answered(p.engine.Report(ctx, p.key(thread), report))
}

func (p *player) escalate(ctx context.Context, f *fields) answer {
	warning, thread, scope := f.required("escalate"), f.required("thread"), f.text("scope")
	if f.err != nil {
		return failed(f.err)
	}
	return answered(p.engine.Escalate(ctx, p.key(thread), warning, problem.Scope(scope)))
}

// textVerb is a verb whose value is a text, which it passes to a call on one thread.
func textVerb(name string, call func(*engine.Engine, context.Context, threads.Key, string) (engine.Result, error)) verb {
	return verb{name, []string{"thread"}, func(p *player, ctx context.Context, f *fields) answer {
		text, thread := f.required(name), f.required("thread")
		if f.err != nil {
			return failed(f.err)
		}
		return answered(call(p.engine, ctx, p.key(thread), text))
	}}
}

func (p *player) extend(ctx context.Context, f *fields) answer {
	by, thread := f.duration("extend"), f.required("thread")
	if f.err != nil {
		return failed(f.err)
	}
	return answered(p.engine.Extend(ctx, p.key(thread), by))
}

func (p *player) resend(ctx context.Context, f *fields) answer {
	thread := f.required("resend")
	if f.err != nil {
		return failed(f.err)
	}
	return answered(p.engine.Resend(ctx, p.key(thread)))
}

// advance moves the clock in one jump, and describes the last thread that the sweep touched.
func (p *player) advance(ctx context.Context, f *fields) answer {
	now := p.clock.Now().Add(f.durationOrZero("advance"))
	if err := errors.Join(f.err, checkClock(now)); err != nil {
		return failed(err)
	}
	p.clock.Set(now)
	swept, err := p.engine.Sweep(ctx)
	var result engine.Result
	if n := len(swept.Events); n > 0 {
		thread, lookupErr := p.engine.Thread(ctx, swept.Events[n-1].Thread)
		result, err = resultOf(thread), errors.Join(err, lookupErr)
	}
	result.Outcome, result.Sent, result.Events = advanced, swept.Sent, swept.Events
	return answered(result, err)
}

// checkClock keeps the clock where messages and JSON can say what time it is,
// with room for the longest timeout after it.
func checkClock(now time.Time) error {
	if now.Unix() < 0 || now.Year() > 9000 {
		return fail.Argument("now", now.String(), "the clock must stay within the years 1970 to 9000")
	}
	return nil
}

func (p *player) show(ctx context.Context, f *fields) answer {
	id := f.required("show")
	if f.err != nil {
		return failed(f.err)
	}
	thread, err := readDetails(ctx, p.engine, p.key(id))
	if err != nil {
		return failed(err)
	}
	a := answered(engine.Result{Outcome: shown, Thread: p.key(thread.Thread), State: thread.State, Status: thread.Status}, nil)
	a.Details = thread
	return a
}
