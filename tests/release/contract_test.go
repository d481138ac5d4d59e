package release

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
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
	t.Parallel()
	checkContract(t, releasedTree(t))
}

func TestTheReleasedStoretestPassesOnTodaysCode(t *testing.T) {
	t.Parallel()
	ours := must(filepath.Abs(filepath.Join(root, "threads", "storetest")))
	theirs := filepath.Join(releasedTree(t), "threads", "storetest")
	var overlay struct{ Replace map[string]string }
	overlay.Replace = map[string]string{}
	for _, file := range must(os.ReadDir(ours)) {
		overlay.Replace[filepath.Join(ours, file.Name())] = "" // It is not there.
	}
	for _, file := range must(os.ReadDir(theirs)) {
		overlay.Replace[filepath.Join(ours, file.Name())] = filepath.Join(theirs, file.Name())
	}
	path := filepath.Join(t.TempDir(), "overlay.json")
	must(0, os.WriteFile(path, must(json.Marshal(overlay)), 0o600))
	checkContract(t, root, "-overlay", path)
}
