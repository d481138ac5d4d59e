package recipes_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

const bookingDefinition = `
protocol: https://example.com/booking/1.0
sequenced: true
wins: [cancel] # A message that crosses a cancel is taken back on both sides.
roles:
  hotel:
    initial: start
    any: {receive: {cancel: cancelled}, except: [start]}
    states:
      start:     {receive: {book: asked}}
      asked:     {send: {confirm: booked}}
      booked:    {receive: {check-in: done}, timeout: 30d}
      done:      {final: true}
      cancelled: {final: true, cancels: true} # Reaching it undoes the earlier effects.
  guest:
    mirror: hotel
    states:
      asked: {timeout: 1d}
`

// A RoomFunc reserves or releases a room, once for each key. A released key reserves
// nothing. A release does nothing once the front desk has handed that room over.
type RoomFunc func(ctx context.Context, key string) error

func registerHotel(eng *engine.Engine, spec *fsmspec.Spec, reserve, release RoomFunc) error {
	room := engine.Effect[struct{}]{
		Name: "reserve-room",
		Do: func(ctx context.Context, job *engine.Job, _ struct{}) error {
			// The reply is sent only if Do returns nil.
			job.Reply(engine.Draft{Name: "confirm", Body: map[string]string{"reservation": job.Key()}})
			return reserve(ctx, job.Key())
		},
		Undo: func(ctx context.Context, job *engine.Job, _ struct{}) error {
			return release(ctx, job.Key())
		},
	}
	// The cancel needs no handler.
	return errors.Join(engine.RegisterEffect(eng, room), engine.Register(eng, spec, "hotel", engine.Handlers[struct{}]{
		"book": func(step *engine.Step, _ *struct{}) error { return room.Ask(step, struct{}{}) },
	}))
}

func Example_cancel() {
	spec, err := fsmspec.Parse("booking.yaml", []byte(bookingDefinition))
	check(err)
	eng, err := engine.New(engine.Config{})
	check(err)
	say := func(text string) RoomFunc {
		return func(context.Context, string) error { fmt.Println(text); return nil }
	}
	check(registerHotel(eng, spec, say("the room is reserved"), say("the room is released")))
	check(engine.Register(eng, spec, "guest", engine.NoHandlers))

	ctx, deliver := context.Background(), network(eng)
	guest := threads.Key{Self: "did:example:guest", ID: "booking-1"}
	hotel := threads.Key{Self: "did:example:hotel", ID: "booking-1"}
	book, err := eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Role: "guest", Self: guest.Self, ID: guest.ID, Peer: hotel.Self,
		First: engine.Draft{Name: "book"},
	})
	check(err)
	confirm, err := eng.Receive(ctx, engine.Inbound{From: guest.Self, To: hotel.Self, Plaintext: book.Sent[0].Plaintext})
	check(err)
	show(eng, hotel, guest)

	// The guest cancels while the confirmation is still on its way.
	deliver(eng.Send(ctx, guest, engine.Draft{Name: "cancel"}))
	deliver(confirm, nil)
	show(eng, hotel, guest)
	// Output:
	// the room is reserved
	// hotel: active in booked
	// guest: active in asked
	// the room is released
	// hotel: completed in cancelled
	// guest: completed in cancelled
}
