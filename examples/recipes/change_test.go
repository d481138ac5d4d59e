package recipes_test

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const parcelBefore = `
protocol: https://example.com/parcel/1.0
sequenced: true
roles:
  depot:
    initial: start
    states:
      start:   {receive: {order: packing}}
      packing: {send: {shipped: done}}
      done:    {final: true, commits: true}
  customer: {mirror: depot, states: {packing: {timeout: 7d}}}
accept: [{kind: dispute, reason: The customer may give up just as we ship.}]
`

// The depot can now put a parcel on hold. The customer sees nothing of that.
const parcelAfter = `
protocol: https://example.com/parcel/1.1
sequenced: true
roles:
  depot:
    initial: start
    states:
      start:   {receive: {order: packing}}
      packing: {send: {shipped: done}, event: {hold: on-hold}}
      on-hold: {event: {release: packing}}
      done:    {final: true, commits: true}
  customer: {mirror: depot, states: {packing: {timeout: 7d}}}
accept: [{kind: dispute, reason: The customer may give up just as we ship.}]
`

// stranded counts the active threads that stand in a state which spec lacks.
// Run it on the live store before you deploy spec, or roll back to it.
func stranded(ctx context.Context, eng *engine.Engine, spec *fsmspec.Spec) (count int, err error) {
	full := spec.Expanded()
	for thread, err := range eng.List(ctx, threads.Filter{Status: threads.Active}) {
		if err != nil {
			return 0, err
		}
		known := false
		for name, state := range full.Roles[thread.Role].States {
			known = known || name == thread.State || slices.Contains(state.Was, thread.State)
		}
		if !known && thread.Protocol.Family() == spec.Protocol.Family() {
			count++
		}
	}
	return count, nil
}

func Example_changeADefinition() {
	ctx, store := context.Background(), threads.NewMemory() // Your replicas share a database.
	deploy := func(definition string) (*engine.Engine, *fsmspec.Spec) {
		spec, err := fsmspec.Parse("parcel.yaml", []byte(definition))
		check(err)
		eng, err := engine.New(engine.Config{Store: store})
		check(err)
		check(engine.Register(eng, spec, "depot", engine.NoHandlers))
		return eng, spec
	}
	old, before := deploy(parcelBefore)
	res, err := old.Receive(ctx, engine.Inbound{
		From: "did:example:customer", To: "did:example:depot",
		Plaintext: []byte(`{"id": "parcel-1", "type": "https://example.com/parcel/1.0/order", "body": {}}`),
	})
	check(err)
	parcel := res.Thread

	// First deploy: every replica learns the new state, and no code fires "hold" yet.
	eng, after := deploy(parcelAfter)
	// Second deploy: the code that fires it. The thread that began on 1.0 goes on.
	_, err = eng.Fire(ctx, parcel, "hold", nil)
	check(err)
	show(eng, parcel)

	// This is why there are two: an old replica cannot run that thread any more.
	_, err = old.Send(ctx, parcel, engine.Draft{Name: "shipped"})
	fmt.Println("an old replica fails:", errors.Is(err, problem.InvalidState))
	for _, spec := range []*fsmspec.Spec{before, after} {
		count, err := stranded(ctx, eng, spec)
		check(err)
		fmt.Println(spec.Protocol, "would strand", count)
	}

	_, err = eng.Fire(ctx, parcel, "release", nil)
	check(err)
	_, err = eng.Send(ctx, parcel, engine.Draft{Name: "shipped"})
	check(err)
	show(eng, parcel)
	// Output:
	// depot: active in on-hold
	// an old replica fails: true
	// https://example.com/parcel/1.0 would strand 1
	// https://example.com/parcel/1.1 would strand 0
	// depot: completed in done
}
