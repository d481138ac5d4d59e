package engine_test

import (
	"fmt"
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
