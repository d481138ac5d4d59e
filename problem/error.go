package problem

import (
	"fmt"
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/plain"
)

// A Kind classifies an [Error]. It is an error itself, so that
// errors.Is(err, problem.InvalidState) works.
type Kind string

// The kinds of error.
const (
	MissingHeader        Kind = "missing header"        // A message lacks a required header.
	InvalidHeader        Kind = "invalid header"        // A header has a value that cannot be used.
	InvalidPayload       Kind = "invalid payload"       // JSON cannot be read or written, or is past a limit.
	Timeout              Kind = "timeout"               // A deadline passed.
	Cancellation         Kind = "cancellation"          // The context was cancelled.
	InvalidConfiguration Kind = "invalid configuration" // A definition, setting or argument is wrong.
	InvalidState         Kind = "invalid state"         // The thread or store does not allow the call now.
	InternalLogic        Kind = "internal logic error"  // Parley met something that should be impossible.
	Unknown              Kind = "unknown error"         // A dependency, such as the store, failed.
	Execution            Kind = "execution error"       // A handler, policy or listener failed or refused.
	Transport            Kind = "transport error"       // A message could not be delivered.
	UnsupportedVersion   Kind = "unsupported version"   // A protocol or stored format is of a version we lack.
)

// Error returns the kind's name.
func (k Kind) Error() string { return string(k) }

// Error is the type of every error that Parley returns.
type Error struct {
	// Kind classifies the error.
	Kind Kind
	// Text says what went wrong.
	Text string
	// Shallow is set when the call was refused for its arguments or for the
	// thread's state, before anything was stored or sent.
	Shallow bool
	// Remote is set when the other party detected the error.
	Remote bool
	// InHost is set when the fault is in the host's own code (a handler, policy,
	// listener or transport) and not in Parley.
	InHost bool
	// Err is the error that caused this one, if any.
	Err error

	// HeaderName and HeaderValue give the header that is missing or invalid.
	HeaderName, HeaderValue string
	// TimeoutName says which wait ran out.
	TimeoutName string
	// TimeoutValue says how long that wait was, if it is known.
	TimeoutValue time.Duration
	// PropertyName and PropertyValue give the setting or argument at fault.
	PropertyName, PropertyValue string
	// CommandName is the message or local event that was being handled.
	CommandName string
	// ProtocolVersion is the version that is not supported.
	ProtocolVersion string
	// SupportedMajors lists the major versions that are.
	SupportedMajors []int
}

// Error returns the kind, the text and the cause, safe to print.
func (e *Error) Error() string {
	text := string(e.Kind)
	if e.Text != "" {
		text += ": " + plain.Line(e.Text)
	}
	if faults, ok := e.Err.(Faults); ok { //nolint:errorlint // Only our own list may span lines.
		return text + ":\n" + faults.Error()
	}
	if e.Err != nil && e.Err.Error() != "" {
		text += ": " + plain.Line(e.Err.Error())
	}
	return text
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Is reports whether target is the error's [Kind].
func (e *Error) Is(target error) bool { return target == error(e.Kind) }

// A Fault is one thing wrong with a file, or with a definition built in Go.
type Fault struct {
	File string // Empty if there is no file.
	Line int    // From 1; 0 if unknown.
	Text string
}

// String returns the fault as "file:line: text", safe to print.
func (f Fault) String() string {
	place := f.File
	if f.Line > 0 {
		place = fmt.Sprintf("%s:%d", place, f.Line)
	}
	if place == "" {
		return plain.Line(f.Text)
	}
	return plain.Line(place + ": " + f.Text)
}

// Faults lists all that is wrong with a file. It is the cause of the [Error]
// that loading the file returns; reach it with errors.As.
type Faults []Fault

// Error returns one fault a line.
func (fs Faults) Error() string {
	lines := make([]string, len(fs))
	for i, f := range fs {
		lines[i] = f.String()
	}
	return strings.Join(lines, "\n")
}
