package main

import (
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/internal/selfish"
	"github.com/parley-engine/parley/fsmspec"
)

func TestAGuestErasesNoConfirmedBooking(t *testing.T) {
	spec := must(fsmspec.Parse("booking.yaml", definition))
	selfish.Each(t, spec, func(_ *testing.T, guest *selfish.Peer) {
		guest.Must(engine.Register(guest.Host, spec, "hotel", hotelHandlers))
		guest.Send("request", Request{Nights: 2})
		guest.Send("payment", Payment{Card: "valid"})
		guest.CheatInVain("done")
	})
}
