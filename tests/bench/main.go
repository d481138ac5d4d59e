// Bench measures the engine against wiring its libraries by hand, and against itself
// as it grows. Every figure is a ratio within one run. See docs/performance.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"sync"
	"time"
)

var measures = []struct {
	name string
	run  func()
}{
	{"speed", speed}, {"effects", effects}, {"points", points}, {"heap", heap}, {"parallel", parallel}, {"threads", manyThreads}, {"length", longThread},
	{"backlog", backlog}, {"written", written}, {"sqlite", onSQLite}, {"postgres", onPostgres}, {"xstate", againstXState}, {"soak", soak},
}

func main() {
	only := flag.String("only", "", "run the measures that match this pattern; the soak runs only if it is named")
	flag.Parse()
	fmt.Println("| Measure | Target | Ratio | From |\n|---|---|---|---|")
	for _, m := range measures {
		if regexp.MustCompile(*only).MatchString(m.name) && (m.name != "soak" || *only != "") {
			m.run()
		}
	}
}

func row(measure, target string, ratio float64, from string, args ...any) {
	fmt.Printf("| %s | %s | %.2f | %s |\n", measure, target, ratio, fmt.Sprintf(from, args...))
}

// perMessage has the callers share the messages, in whole applications, and returns
// the microseconds that pass for each.
func perMessage(receive receiver, messages [][]byte, callers int) float64 {
	runtime.GC()
	var group sync.WaitGroup
	began := time.Now()
	for share := range slices.Chunk(messages, len(messages)/callers) {
		group.Go(func() { feed(receive, share) })
	}
	group.Wait()
	return micros(time.Since(began)) / float64(len(messages))
}

func feed(receive receiver, messages [][]byte) {
	for _, m := range messages {
		must(receive(context.Background(), m))
	}
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

// medians runs the trials in turn, five times over, and returns the median of each.
func medians(trials ...func() float64) []float64 { return mediansOf(5, trials...) }

func mediansOf(rounds int, trials ...func() float64) []float64 {
	all := make([][]float64, len(trials))
	for range rounds {
		for i, trial := range trials {
			all[i] = append(all[i], trial())
		}
	}
	middle := make([]float64, len(trials))
	for i := range all {
		slices.Sort(all[i])
		middle[i] = all[i][rounds/2]
	}
	return middle
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // The second empties the pools.
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
