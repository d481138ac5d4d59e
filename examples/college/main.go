// College runs college applications between two engines, and prints how the
// parties fail, recover and stay in step, and how a fee is refunded before a point
// of no return and kept after it.
//
// Read college.yaml for the protocol, parties.go for the code that a host writes,
// and scenes.go for the story.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
)

func main() {
	if len(os.Args) > 1 {
		fmt.Fprintln(os.Stderr, "usage: college (it takes no arguments)")
		os.Exit(2)
	}
	if err := run(context.Background(), os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "college:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer) error {
	s, err := newStage(ctx, out)
	if err != nil {
		return err
	}
	failedPayment(s)
	refundedPayment(s)
	escalatedWarning(s)
	completion(s)
	keptFee(s)
	missedDeadline(s)
	protocolReset(s)
	errorStorm(s)
	return s.err
}
