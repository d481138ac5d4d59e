package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// TestThePageInABrowser runs .ci/browser/page.test.js, which finds this package's parley on the PATH.
func TestThePageInABrowser(t *testing.T) {
	dir := filepath.Join("..", "..", ".ci", "browser")
	chromium, noChromium := exec.LookPath(cmp.Or(os.Getenv("PARLEY_CHROMIUM"), "chromium"))
	_, noNode := exec.LookPath("node")
	_, noDriver := os.Stat(filepath.Join(dir, "node_modules", "playwright-core"))
	if err := errors.Join(noChromium, noNode, noDriver); err != nil {
		stop := t.Skipf
		if os.Getenv("PARLEY_REQUIRE_BROWSER") != "" {
			stop = t.Fatalf
		}
		stop("%v: install Chromium and Node 20 or later, then run %q at the repository's root", err, "npm ci --prefix .ci/browser")
	}
	if _, err := os.ReadDir(dir); err != nil { // The test cache does not see what Node reads.
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	node := exec.CommandContext(ctx, "node", "--test-reporter=spec", "page.test.js")
	node.Dir, node.WaitDelay = dir, 10*time.Second
	// Under the race detector, each parley would otherwise idle for a second as it exits.
	node.Env = append(os.Environ(), "PARLEY_CHROMIUM="+chromium, "SCRATCH="+t.TempDir(), "GORACE=atexit_sleep_ms=0")
	output, err := node.CombinedOutput()
	if t.Logf("\n%s", output); err != nil {
		t.Error(err)
	}
}
