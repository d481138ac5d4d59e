package verify_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/fsmspec"
)

// The shop may send a message that the buyer does not expect.
func ExampleCheck() {
	spec, err := fsmspec.Parse("quote.yaml", []byte(`
protocol: https://example.com/quote/1.0
roles:
  buyer:
    initial: start
    states:
      start:   {send: {ask: waiting}}
      waiting: {receive: {quote: done}}
      done:    {final: true}
  shop:
    initial: start
    states:
      start: {receive: {ask: asked}}
      asked: {send: {quote: done, sorry: done}}
      done:  {final: true}
`))
	if err != nil {
		log.Fatal(err)
	}
	result, err := verify.Check(context.Background(), spec, verify.Config{})
	if err != nil {
		log.Fatal(err)
	}
	for _, finding := range result.Findings {
		fmt.Println(finding.Summary)
		fmt.Println(strings.Join(finding.Trace, "\n"))
	}
	// Output:
	// buyer refuses sorry in waiting
	// buyer sends ask and is in waiting
	// shop gets ask and is in asked
	// shop sends sorry and is in done
	// buyer gets sorry, refuses it and sends e.m.req.unexpected-message
}
