package release

import (
	"bytes"
	"testing"
)

// checkContract runs the test of the user's store in a tree. Against today's code and
// today's storetest, it runs by itself as part of its package.
func checkContract(t *testing.T, tree string, flags ...string) {
	t.Helper()
	out, err := run(tree, "go", append([]string{"test", "./tests/release/internal/mapstore", "-v", "-count=1", "-vet=off"}, flags...)...)
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Contains(out, []byte("--- PASS: TestItKeepsTheContract/")) {
		t.Errorf("no promise was checked:\n%s", out)
	}
}

func TestTheUsersStoreIsOneForTheRelease(t *testing.T) {
	onEachRelease(t, func(t *testing.T, r release) { checkContract(t, r.tree(t)) })
}

func TestTheReleasedStoretestPassesOnTodaysCode(t *testing.T) {
	onEachRelease(t, func(t *testing.T, r release) {
		o := newOverlay(t, r)
		o.swapAll("threads/storetest")
		checkContract(t, root, o.flag(t))
	})
}
