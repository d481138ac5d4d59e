package record

import (
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/breaker"
)

// play runs a script (e: error, t: timeout, a: accepted message, h: an hour
// passes) and returns the number of the error that tripped the breaker, or 0.
func play(limit breaker.Limit, script string) int {
	var w ErrorCounts
	now := time.Unix(0, 0)
	for _, c := range script {
		switch c {
		case 'a':
			w.Accept()
		case 'h':
			now = now.Add(time.Hour)
		default:
			if w.Fail(limit, now, c == 't') {
				return w.Errors
			}
		}
	}
	return 0
}

func TestLimits(t *testing.T) {
	hourly := breaker.Limit{Count: 2, Per: time.Hour}
	for name, c := range map[string]struct {
		limit  breaker.Limit
		script string
		want   int
	}{
		"ten by default":                {breaker.Limit{}, strings.Repeat("eah", 12), 11},
		"a count past what is fed":      {breaker.Limit{Count: 100}, strings.Repeat("e", 200), 101},
		"inside the window":             {hourly, "eee", 3},
		"outside the window":            {hourly, "eeheehee", 0},
		"timeouts outlast the window":   {hourly, "ththt", 3},
		"an answer forgives timeouts":   {hourly, "ththathth", 0},
		"in a row":                      {breaker.Limit{InARow: 2}, "eeaeee", 5},
		"a row outlasts the window":     {breaker.Limit{Per: time.Hour, InARow: 2}, "ehehe", 3},
		"a row longer than what is fed": {breaker.Limit{Count: 999, InARow: 40}, "eea" + strings.Repeat("e", 99), 43},
	} {
		if got := play(c.limit, c.script); got != c.want {
			t.Errorf("%s: tripped by error %d, want %d", name, got, c.want)
		}
	}
}

func TestReadyToTripIsAskedOncePerErrorWithTheThreadsCounts(t *testing.T) {
	var seen []breaker.Counts
	limit := breaker.Limit{ReadyToTrip: func(c breaker.Counts) bool {
		seen = append(seen, c)
		return c.TotalFailures > c.TotalSuccesses
	}}
	if got := play(limit, "aaeaeee"); got != 4 {
		t.Errorf("tripped by error %d, want 4", got)
	}
	want := breaker.Counts{Requests: 7, TotalSuccesses: 3, TotalFailures: 4, ConsecutiveFailures: 3}
	if len(seen) != 4 || seen[3] != want {
		t.Errorf("saw %+v, want four calls ending in %+v", seen, want)
	}
}

func TestATrippedBreakerStaysTripped(t *testing.T) {
	w := ErrorCounts{Tripped: true}
	w.Accept()
	if !w.Fail(breaker.Limit{Per: time.Second}, time.Unix(1e9, 0), false) {
		t.Error("it closed again")
	}
}
