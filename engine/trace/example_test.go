package trace_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"

	"github.com/parley-engine/parley/engine/trace"
	"github.com/parley-engine/parley/message"
)

func Example() {
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(os.Stdout, r.Body)
	}))
	defer collector.Close()

	tracer, err := trace.New(trace.Config{
		Allowed: []string{collector.URL + "/traces"},
		Policy:  func(_ context.Context, r trace.Request) bool { return r.From == "did:example:alice" },
	})
	if err != nil {
		log.Panic(err)
	}

	// With tracer.Trace as its Config.Trace, an engine makes this call after each commit.
	m, err := message.Decode(fmt.Appendf(nil,
		`{"id": "m1", "type": "https://example.com/ping/1.0/ping", "body": {}, "trace": "%s/traces/7"}`, collector.URL,
	), message.Limits{})
	if err != nil {
		log.Panic(err)
	}
	tracer.Trace("did:example:alice", "did:example:bob", m)

	if err := tracer.Close(context.Background()); err != nil {
		log.Panic(err)
	}
	// Output:
	// {"type":"https://didcomm.org/trace/2.0/trace_report","pthid":"m1","handler":"did:example:bob","traced_type":"https://example.com/ping/1.0/ping"}
}
