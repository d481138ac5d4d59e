package engine_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/looplab/fsm"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
)

// A looplab/fsm table becomes a definition, and its callbacks become handlers.
func Example_fromLooplab() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	events := fsm.Events{
		{Name: "quote", Src: []string{"start"}, Dst: "quoted"},
		{Name: "accept", Src: []string{"quoted"}, Dst: "accepted"},
		{Name: "ship", Src: []string{"accepted"}, Dst: "shipped"},
		{Name: "resume-accepted", Src: []string{"start"}, Dst: "accepted"}, // New, for work that is under way.
	}
	spec, err := fsmspec.FromEvents("https://example.com/sale/1.0", "seller", "start", events,
		fsmspec.Directions{Send: []string{"quote"}, Receive: []string{"accept"}})
	check(err)

	states := spec.Roles["seller"].States
	quoted := states["quoted"]
	quoted.Timeout.After = 24 * time.Hour // In place of a timer.
	states["quoted"] = quoted

	type Sale struct{ Address string } // In place of metadata.
	eng, err := engine.New(engine.Config{})
	check(err)
	check(engine.Register(eng, spec, "seller", engine.Handlers[Sale]{
		"resume-accepted": engine.On(func(_ *engine.Step, sale *Sale, old Sale) error {
			*sale = old // The body of a local event is the host's own.
			return nil
		}),
		"ship": func(_ *engine.Step, sale *Sale) error { // In place of before_ship.
			if sale.Address == "" {
				return problem.New("e.m.no-address") // In place of e.Cancel.
			}
			return nil
		},
	}))

	ctx := context.Background()
	res, err := eng.Start(ctx, engine.Opening{Protocol: spec.Protocol, Self: "did:example:seller", Peer: "did:example:buyer"})
	check(err)
	res, err = eng.Fire(ctx, res.Thread, "resume-accepted", Sale{Address: "1 High Street"})
	check(err)
	fmt.Println(res.Events)
	res, err = eng.Fire(ctx, res.Thread, "ship", nil)
	check(err)
	fmt.Println(res.Events)
	// Output:
	// [fired resume-accepted (start -> accepted)]
	// [fired ship (accepted -> shipped) completed (accepted -> shipped)]
}
