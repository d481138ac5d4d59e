package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/threads"
)

func TestBothSidesGiveTheSameRepliesAndEndInTheSameStates(t *testing.T) {
	eng, b := newEngine(engine.Config{}, handlers), newBaseline()
	defer b.stop()
	gist := func(plaintext []byte) (m wire) {
		if plaintext != nil {
			check(json.Unmarshal(plaintext, &m))
		}
		m.ID, m.Created, m.Expires = "", 0, min(m.Expires, 1)
		return m
	}
	for _, m := range applications(3, len(script)) {
		id, theirs, err := b.step(t.Context(), m)
		if ours := must(receiverOf(eng)(t.Context(), m)); err != nil || !reflect.DeepEqual(gist(ours), gist(theirs)) {
			t.Fatalf("%s drew %s, and from the baseline %s, %v", m, ours, theirs, err)
		}
		var data application
		thread, wired := must(eng.Thread(t.Context(), threads.Key{Self: college, ID: id})), b.thread(id)
		check(thread.Data.Decode(&data))
		if thread.State != wired.machine.Current() || !slices.Equal(data.Letters, wired.data.Letters) || thread.Errors != int(wired.breaker.Counts().TotalFailures) {
			t.Fatalf("after %s the engine has %+v, and the baseline %s with %v", m, thread, wired.machine.Current(), wired.data)
		}
	}
	for thread, err := range eng.List(t.Context(), threads.Filter{}) {
		if err != nil || thread.Status != threads.Completed {
			t.Errorf("an application ended as %+v, %v", thread, err)
		}
	}
}

func BenchmarkApplications(b *testing.B) {
	for _, side := range []struct {
		name    string
		receive func() receiver
	}{{"parley", parley}, {"delivering", func() receiver { return delivering(nil) }}, {"libraries", librariesAlone}, {"baseline", func() receiver { return newBaseline().receive }}} {
		b.Run(side.name, func(b *testing.B) {
			messages, receive := applications(b.N/len(script)+1, len(script)), side.receive()
			b.ReportAllocs()
			b.ResetTimer()
			feed(receive, messages[:b.N])
		})
	}
}

// BenchmarkDelivering is for profiles of the 64 callers on a database.
func BenchmarkDelivering(b *testing.B) {
	run := func(b *testing.B, url string) {
		store := must(stores.Open(b.Context(), url, false))
		defer func() { check(store.Close()) }()
		messages := applications(callers*(b.N/callers/len(script)+1), len(script))
		b.ResetTimer()
		perMessage(delivering(store), messages, callers)
	}
	b.Run("sqlite", func(b *testing.B) { run(b, "sqlite:"+filepath.Join(b.TempDir(), "parley.db")) })
	if url := os.Getenv("PARLEY_BENCH_POSTGRES"); url != "" {
		b.Run("postgres", func(b *testing.B) { run(b, url) })
	}
}

func TestAWholeApplicationAllocatesLittle(t *testing.T) {
	// Pools lose their content now and then, and often under the race detector, so the least counts.
	receive, least := parley(), make([]float64, len(script))
	for round := range 1000 {
		pair := [2][][]byte{applications(1, len(script)), applications(1, len(script))}
		for i := range script {
			next := 0 // The first run only warms up.
			allocs := testing.AllocsPerRun(1, func() { feed(receive, pair[next][i:i+1]); next++ })
			if round == 0 || allocs < least[i] {
				least[i] = allocs
			}
		}
	}
	for i, most := range []float64{18, 21, 23, 24, 24, 42, 29, 26, 44, 44} {
		if least[i] > most {
			t.Errorf("message %d (%s) takes %v allocations, want at most %v", i+1, script[i].name, least[i], most)
		}
	}
}
