package engine

import (
	"errors"
	"fmt"

	"github.com/parley-engine/parley/problem"
)

// Work on many threads goes on past one that fails, and sums the failures up at its end.

func appendError(failures []error, err error) []error {
	if err == nil {
		return failures
	}
	return append(failures, err)
}

func summarise(failures []error) error {
	const most = 10
	switch len(failures) {
	case 0:
		return nil
	case 1:
		return failures[0]
	}
	summary := &problem.Error{Kind: problem.Unknown}
	if first, ok := errors.AsType[*problem.Error](failures[0]); ok {
		summary.Kind, summary.InHost = first.Kind, first.InHost
	}
	summary.Text, summary.Err = fmt.Sprintf("%d threads failed", len(failures)), errors.Join(failures[:min(len(failures), most)]...)
	return summary
}
