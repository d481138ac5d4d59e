package breaker_test

import (
	"fmt"

	"github.com/parley-engine/parley/breaker"
)

func ExampleLimit_Crossed() {
	limit := breaker.Limit{Count: 10, InARow: 2}
	fmt.Println(limit.Crossed(breaker.Tally{Recent: 10, Row: 2}))
	fmt.Println(limit.Crossed(breaker.Tally{Recent: 11, Row: 1}))
	fmt.Println(limit.Crossed(breaker.Tally{Recent: 3, Row: 3}))
	// Output:
	// false
	// true
	// true
}

// This limit trips once a thread has had more errors than accepted messages.
func ExampleLimit_readyToTrip() {
	limit := breaker.Limit{ReadyToTrip: func(c breaker.Counts) bool { return c.TotalFailures > c.TotalSuccesses }}
	fmt.Println(limit.Crossed(breaker.Tally{Recent: 2, Row: 1, Accepted: 2}))
	fmt.Println(limit.Crossed(breaker.Tally{Recent: 3, Row: 2, Accepted: 2}))
	// Output:
	// false
	// true
}
