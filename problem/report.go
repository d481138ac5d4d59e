package problem

import (
	"github.com/parley-engine/parley/internal/interpolate"
	"github.com/parley-engine/parley/internal/plain"
)

// A Report is a problem as one party tells it to another. It is also an error.
type Report struct {
	// Code says what went wrong, and how much to undo.
	Code Code
	// Comment is text for people, with {1}, {2}, … for Args. It must be the same
	// whenever the code is. When it is empty, the engine sends the known comment.
	Comment string
	// Args are the values of this occurrence. A null on the wire reads as "?",
	// and any other value that is no string as its JSON text.
	Args []string
	// Literal is set when Comment is finished text with no placeholders, as the
	// text of an Aries report is.
	Literal bool
	// Lang is the language tag of Comment, if it is known.
	Lang string
	// AcceptLang lists the languages that the reporter prefers, best first. On w.msg.bad-lang
	// and e.msg.bad-lang the engine fills it with its own. Aries has no place for it.
	AcceptLang []string
	// EscalateTo is a URI where help can be had.
	EscalateTo string
	// Pthid is the thread in which the problem occurred. The engine sets it.
	Pthid string
	// Ack names the message that caused the problem. The engine sets it; see
	// [Report.About] for choosing the message yourself.
	Ack []string
	// PleaseAck asks the peer to acknowledge a report that we send.
	PleaseAck bool
	// Details holds the further fields of an Aries report, if it has any.
	Details *Details
}

// New returns a report with the given code and arguments. The code is checked
// when the report is sent.
func New(code Code, args ...string) *Report {
	return &Report{Code: code, Args: args}
}

// WithComment returns a copy of r with the given comment.
func (r *Report) WithComment(comment string) *Report {
	changed := *r
	changed.Comment, changed.Literal = comment, false
	return &changed
}

// About returns a copy of r that is about the received message with the given
// id. Without it, a report from the host is about the newest one.
func (r *Report) About(messageID string) *Report {
	changed := *r
	changed.Ack = []string{messageID}
	return &changed
}

// Text returns the comment with its placeholders {1}, {2}, … filled from Args. One
// with no argument becomes "?". Arguments that no placeholder uses follow the text,
// each after a comma. Placeholders inside an argument stay as they are. Text past
// 1 MiB is cut off with an ellipsis.
func (r *Report) Text() string {
	if r.Literal {
		return plain.Cut(r.Comment, interpolate.Max)
	}
	return interpolate.Text(r.Comment, r.Args)
}

// Error returns the code and text on one line that is safe to print.
func (r *Report) Error() string {
	if text := r.Text(); text != "" {
		return plain.Line(string(r.Code) + ": " + text)
	}
	return plain.Line(string(r.Code))
}

// Is lets errors.Is match by code: r matches a target report whose code is a
// prefix of its own, as [Code.HasPrefix] decides.
func (r *Report) Is(target error) bool {
	other, ok := target.(*Report)
	return ok && other != nil && r.Code.HasPrefix(string(other.Code))
}
