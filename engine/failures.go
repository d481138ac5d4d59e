package engine

import (
	"errors"
	"fmt"

	"github.com/parley-engine/parley/problem"
)

// failures are those of work on many threads, which goes on past one that fails.
type failures struct {
	count int
	first []error
}

// add passes over nil.
func (f *failures) add(err error) {
	const most = 10
	if err == nil {
		return
	}
	if f.count++; len(f.first) < most {
		f.first = append(f.first, err)
	}
}

// sum returns them as one error, or nil.
func (f *failures) sum() error {
	switch f.count {
	case 0:
		return nil
	case 1:
		return f.first[0]
	}
	summary := &problem.Error{Kind: problem.Unknown, Text: fmt.Sprintf("%d threads failed", f.count), Err: errors.Join(f.first...)}
	if first, ok := errors.AsType[*problem.Error](f.first[0]); ok {
		summary.Kind, summary.InHost = first.Kind, first.InHost
	}
	return summary
}
