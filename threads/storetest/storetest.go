// Package storetest checks that a [threads.Store] keeps its contract.
//
//	func TestStore(t *testing.T) {
//		storetest.Run(t, func(t *testing.T) threads.Store { return openEmpty(t) })
//	}
//
// Two promises cannot be seen through the interface and are left to the store's
// own tests: that a commit survives a crash, and what Claim and Count cost.
package storetest

import (
	"slices"
	"testing"

	"github.com/parley-engine/parley/threads"
)

// Run checks each promise of [threads.Store] in a subtest named for it. The
// subtests run one after another, and each calls open once for a new, empty store.
// Open should fail the test if it cannot make one, and close it in t.Cleanup.
// The subtests of [threads.ByteLimiter] are skipped for a store that lacks it.
func Run(t *testing.T, open func(t *testing.T) threads.Store) {
	t.Helper()
	for _, p := range slices.Concat(
		commitPromises, markPromises, outboxPromises, claimPromises, listPromises,
		valuePromises, callPromises, concurrentPromises, randomPromises, bytePromises,
	) {
		t.Run(p.name, func(t *testing.T) { p.check(subject{t, open(t)}) })
	}
}

type promise struct {
	name  string
	check func(subject)
}
