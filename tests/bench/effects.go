package main

import (
	"context"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

// effects times a payment whose charge answers with the decision: as an effect, and in a listener.
func effects() {
	times := mediansOf(11, payments(chargingByEffect), payments(chargingByListener))
	row("Time for a message with an effect, against one with a listener that does the same", "at most 1.3", times[0]/times[1], "%.1f µs against %.1f", times[0], times[1])
}

var admitted = engine.Draft{Name: "decision", Body: decision{Admitted: true}}

func chargingByEffect(bank func(key string)) *engine.Engine {
	charge := engine.Effect[fee]{
		Name: "charge",
		Do: func(_ context.Context, job *engine.Job, _ fee) error {
			bank(job.Key())
			job.Reply(admitted)
			return nil
		},
		Undo: func(context.Context, *engine.Job, fee) error { return nil },
	}
	eng := newEngine(engine.Config{Transport: discard}, engine.Handlers[application]{
		"submit":  handlers["submit"],
		"payment": func(step *engine.Step, _ *application) error { return charge.Ask(step, fee{Euros: 50}) },
	})
	check(engine.RegisterEffect(eng, charge))
	return eng
}

func chargingByListener(bank func(key string)) (eng *engine.Engine) {
	charge := func(ctx context.Context, e threads.Event) (err error) {
		if e.Kind == threads.EventReceived && e.Name == "payment" {
			bank(e.ID())
			_, err = eng.Answering(e).Send(ctx, e.Thread, admitted)
		}
		return err
	}
	return newEngine(engine.Config{Transport: discard, Listeners: []engine.Listener{charge}}, engine.Handlers[application]{"submit": handlers["submit"]})
}

// payments is a trial that times the last message of each application.
func payments(charging func(bank func(key string)) *engine.Engine) func() float64 {
	return func() float64 {
		const n = 3000
		charges := 0
		receive, last := receiverOf(charging(func(string) { charges++ })), make([][]byte, n)
		for i := range last {
			messages := applications(1, len(script))
			feed(receive, messages[:len(script)-1])
			last[i] = messages[len(script)-1]
		}
		took := perMessage(receive, last, 1)
		if charges != n {
			panic("not every payment was charged once")
		}
		return took
	}
}
