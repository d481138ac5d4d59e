package telemetry_test

import (
	"context"
	"fmt"
	"log"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/telemetry"
)

func ExampleNew() {
	// A real program has an exporter here, and a provider of metrics in place of nil.
	recorder := tracetest.NewSpanRecorder()
	watch, err := telemetry.New(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder)), nil)
	if err != nil {
		log.Fatal(err)
	}
	eng, err := engine.New(engine.Config{Telemetry: watch})
	if err != nil {
		log.Fatal(err)
	}

	_, err = eng.Receive(context.Background(), engine.Inbound{
		From: "did:example:a", To: "did:example:b", Plaintext: []byte(`{"id": "1", "type": "https://example.com/unknown/1.0/hello"}`),
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, span := range recorder.Ended() {
		fmt.Println(span.Name(), span.Attributes()[0].Value.AsString())
	}
	// Output: parley call Receive refused
}
