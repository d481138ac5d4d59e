package engine_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/parley-engine/parley/engine"
)

// BenchmarkReceive measures one accepted message on threads of ten messages each.
func BenchmarkReceive(b *testing.B) {
	eng := must(engine.New(engine.Config{MaxThreadsPerPeer: b.N + 1}))
	if err := engine.Register(eng, load("college"), "college", engine.NoHandlers); err != nil {
		b.Fatal(err)
	}
	inbound := make([]engine.Inbound, b.N)
	for i := range inbound {
		name := "letter"
		if i%10 == 0 {
			name = "apply"
		}
		headers := fmt.Sprintf(`"thid":"thread-%d","sender_order":%d,"received_orders":[{"id":%q,"last":0,"gaps":[]}],"body":{"by":"a teacher"}`, i/10, i%10+1, bob)
		inbound[i] = engine.Inbound{From: alice, To: bob, Plaintext: []byte(messageJSON(fmt.Sprint("message-", i), name, headers))}
	}
	b.ReportAllocs()
	b.ResetTimer()
	for _, in := range inbound {
		if res, err := eng.Receive(b.Context(), in); err != nil || len(res.Events) != 1 {
			b.Fatal(res, err)
		}
	}
}

func TestAnAcceptedMessageAllocatesLittle(t *testing.T) {
	eng := must(engine.New(engine.Config{}))
	if err := engine.Register(eng, load("college", unsequenced), "college", engine.NoHandlers); err != nil {
		t.Fatal(err)
	}
	// Pools lose their content now and then, and often under the race detector, so the least counts.
	least := math.Inf(1)
	for i := range 1000 {
		thread := fmt.Sprintf(`"thid":"t%d"`, i)
		messages := [][]byte{[]byte(messageJSON(fmt.Sprint("a", i), "apply", thread)), []byte(messageJSON(fmt.Sprint("l", i), "letter", thread))}
		least = min(least, testing.AllocsPerRun(1, func() { // The first run only warms up.
			must(eng.Receive(t.Context(), engine.Inbound{From: alice, To: bob, Plaintext: messages[0]}))
			messages = messages[1:]
		}))
	}
	if least > 12 {
		t.Errorf("it takes %v allocations", least)
	}
}
