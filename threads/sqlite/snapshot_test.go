//go:build unix

package sqlite

import (
	"flag"
	"syscall"
	"testing"
	"time"
)

var timeSnapshot = flag.Bool("snapshot", false, "measure new threads while a reader holds a snapshot")

func cpuTime(t *testing.T) time.Duration {
	var usage syscall.Rusage
	must(t, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func TestMeasureNewThreadsUnderASnapshot(t *testing.T) {
	if !*timeSnapshot {
		t.Skip("it needs -snapshot")
	}
	const round = 4000
	path := seeded(t, "t")
	s := open(t, path)
	outsider(t, path, "BEGIN; SELECT count(*) FROM threads")
	for done := 0; done <= 24_000; done += round {
		before := cpuTime(t)
		share(t, 16, round, func(int) error { return converse(t.Context(), s, "bob", 1) })
		t.Logf("after %d threads, each takes %v of CPU", done, (cpuTime(t)-before)/round)
	}
}
