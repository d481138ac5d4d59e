// Package fail builds the [problem.Error] values that several packages share.
package fail

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/parley-engine/parley/problem"
)

// Argument is the error for a wrong setting or argument.
func Argument(name, value, format string, args ...any) *problem.Error {
	return &problem.Error{
		Kind: problem.InvalidConfiguration, Shallow: true,
		PropertyName: name, PropertyValue: value, Text: fmt.Sprintf(format, args...),
	}
}

// State is the error for a call that the thread does not allow now.
func State(format string, args ...any) *problem.Error {
	return &problem.Error{Kind: problem.InvalidState, Shallow: true, Text: fmt.Sprintf(format, args...)}
}

// Payload is the error for JSON that cannot be read or written.
func Payload(cause error, format string, args ...any) *problem.Error {
	return &problem.Error{Kind: problem.InvalidPayload, Shallow: true, Err: cause, Text: fmt.Sprintf(format, args...)}
}

// Host is the error for a failure in the host's code.
func Host(cause error, format string, args ...any) *problem.Error {
	return &problem.Error{Kind: problem.Execution, InHost: true, Err: cause, Text: fmt.Sprintf(format, args...)}
}

// Translate returns the error of a dependency as a [*problem.Error] that says
// what we were doing. It passes nil, and what is already translated, through.
func Translate(err error, doing string) error {
	if _, ours := err.(*problem.Error); ours || err == nil { //nolint:errorlint // The outermost type is what callers see.
		return err
	}
	translated := &problem.Error{Kind: problem.Unknown, Text: doing, Err: err}
	switch {
	case errors.Is(err, context.Canceled):
		translated.Kind = problem.Cancellation
	case errors.Is(err, context.DeadlineExceeded):
		translated.Kind, translated.TimeoutName = problem.Timeout, "context"
	}
	return translated
}

// Within returns an error of the same kind, whose text begins with where it came about. It passes nil through.
func Within(where string, err error) error {
	if err == nil {
		return nil
	}
	kind, text := Split(err)
	return &problem.Error{Kind: kind, Text: where + ": " + text, Err: Quiet(err)}
}

// Quiet returns a cause that errors.Is finds, and that adds nothing to an error's text.
func Quiet(cause error) error { return quiet{cause} }

type quiet struct{ cause error }

func (quiet) Error() string   { return "" }
func (q quiet) Unwrap() error { return q.cause }

// Also gives an error of ours a further cause, and leaves its text as it is.
func Also(err, cause error) error {
	if ours, ok := errors.AsType[*problem.Error](err); ok {
		ours.Err = fmt.Errorf("%w%w", cmp.Or(ours.Err, Quiet(cause)), Quiet(cause))
	}
	return err
}

// Guard calls the host's code, and turns a panic in it into an error.
func Guard(host func() error) (err error) {
	defer func() {
		if v := recover(); v != nil {
			// The value is not wrapped: a panic with a report must not pass for a refusal.
			err = fmt.Errorf("panic: %v", v)
		}
	}()
	return host()
}

// Split returns an error's kind, and its text without the kind.
func Split(err error) (problem.Kind, string) {
	ours, ok := errors.AsType[*problem.Error](err)
	if !ok {
		return problem.Unknown, err.Error()
	}
	return ours.Kind, strings.TrimPrefix(ours.Error(), string(ours.Kind)+": ")
}

// Text returns an error's text without its kind.
func Text(err error) string {
	_, text := Split(err)
	return text
}
