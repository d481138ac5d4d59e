package main

import (
	"testing"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

func TestEachSideOfABookingCommitsAndLearnsOfTheOthersPoint(t *testing.T) {
	for _, c := range []struct {
		messages         int
		shipper, carrier string
	}{{3, "", ""}, {4, "booked", ""}, {5, "booked", "booked"}, {6, "booked", "handed"}, {7, "handed", "handed"}} {
		for spec, want := range map[*fsmspec.Spec][2]string{withPoints: {c.shipper, c.carrier}, withoutPoints: {}} {
			trade := newTrade(spec)
			id := trade.book(t.Context(), c.messages)
			point := func(self string) string {
				return must(trade[self].Thread(t.Context(), threads.Key{Self: self, ID: id})).Point
			}
			if got := [2]string{point(shipper), point(carrier)}; got != want {
				t.Errorf("after %s the points are %q, want %q", booking[c.messages-1].name, got, want)
			}
		}
	}
}

// BenchmarkBookings is for profiles and counts of instructions.
func BenchmarkBookings(b *testing.B) {
	run := func(spec *fsmspec.Spec) func(*testing.B) {
		return func(b *testing.B) {
			trade := newTrade(spec)
			b.ReportAllocs()
			for b.Loop() {
				trade.book(b.Context(), len(booking))
			}
		}
	}
	b.Run("points", run(withPoints))
	b.Run("none", run(withoutPoints))
}
