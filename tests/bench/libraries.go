package main

import (
	"context"
	"time"

	"github.com/google/uuid"
	"github.com/looplab/fsm"

	"github.com/parley-engine/parley/internal/jsonx"
)

// validate is the floor: it only checks that a message is JSON.
func validate(_ context.Context, plaintext []byte) ([]byte, error) {
	return nil, jsonx.Check(plaintext, 100)
}

// librariesAlone makes only the library calls that the engine cannot do without: it
// validates the JSON, reads the clock, has looplab/fsm decide each transition, and
// turns a handler's data and bodies from and to JSON. It reads no header, keeps no
// thread and writes no message, and knows from the script what comes next. So no
// engine on these libraries is faster.
func librariesAlone() receiver {
	machine := fsm.NewFSM("start", collegeEvents, nil)
	var n int
	var data string
	return func(ctx context.Context, plaintext []byte) ([]byte, error) {
		name := script[n%len(script)].name
		n++
		must(validate(ctx, plaintext))
		_ = time.Now()
		switch name {
		case "":
			machine.SetState("collecting")
			return nil, nil
		case "apply":
			machine.SetState("start")
			data = "{}"
			return nil, machine.Event(ctx, name)
		}
		_ = machine.Event(ctx, name) // A loop is an error to it.
		var app application
		check(jsonx.Unmarshal(data, &app))
		switch name {
		case "letter":
			var body letter
			check(jsonx.Unmarshal(letterBody, &body))
			app.Letters = append(app.Letters, body.By)
		case "submit":
			_, _ = uuid.NewString(), must(jsonx.Marshal(fee{Euros: 50}))
			check(machine.Event(ctx, "request-payment"))
		case "payment":
			_, _ = uuid.NewString(), must(jsonx.Marshal(decision{Admitted: true}))
			check(machine.Event(ctx, "decision"))
		}
		data = must(jsonx.Marshal(&app))
		return nil, nil
	}
}
