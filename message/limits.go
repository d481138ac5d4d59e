package message

import (
	"cmp"
	"math"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/interpolate"
	"github.com/parley-engine/parley/problem"
)

// Limits bound what [Decode] accepts. A zero field has its default.
type Limits struct {
	// Size is the most bytes in a message. Default 2 MiB.
	Size int
	// Depth is the deepest nesting of objects and arrays. Default 100.
	Depth int
	// Code is the most bytes in a problem code. Default 1024.
	Code int
	// Args is the most arguments in a report. Default 256.
	Args int
	// Text is the most bytes in a report's text, with its arguments filled in.
	// Default 64 KiB.
	Text int
	// Entries is the most entries in an array or object that Decode reads itself:
	// the headers, a header such as ack, or a report's fields, items or
	// translations. What it only passes on is not counted. Default 1024.
	Entries int
}

// Unlimited returns limits that refuse nothing, for messages that were accepted before.
func Unlimited() Limits {
	const most = math.MaxInt32
	return Limits{Size: most, Depth: most, Code: most, Args: most, Text: most, Entries: most}
}

func (l Limits) withDefaults() Limits {
	return Limits{
		Size: cmp.Or(l.Size, 2<<20), Depth: cmp.Or(l.Depth, 100), Entries: cmp.Or(l.Entries, 1024),
		Code: cmp.Or(l.Code, 1024), Args: cmp.Or(l.Args, 256), Text: cmp.Or(l.Text, 64<<10),
	}
}

// checkSize returns a [*problem.Error] if a message of n bytes is past the limit.
func (l Limits) checkSize(n int) error {
	if limit := l.withDefaults().Size; n > limit {
		return past("Size", "the message", limit, "bytes")
	}
	return nil
}

// CheckReport returns a [*problem.Error] if r is past a limit.
func (l Limits) CheckReport(r *problem.Report) error {
	switch l = l.withDefaults(); {
	case len(r.Code) > l.Code:
		return past("Code", "the problem code", l.Code, "bytes")
	case len(r.Args) > l.Args:
		return past("Args", "the report", l.Args, "arguments")
	case r.Literal && len(r.Comment) > l.Text, !r.Literal && interpolate.Len(r.Comment, r.Args) > l.Text:
		return past("Text", "the report's text", l.Text, "bytes")
	case r.Details != nil && max(len(r.Details.Items), len(r.Details.Translations), len(r.Details.FixHint), len(r.Details.Catalogs)) > l.Entries:
		return past("Entries", "a field of the report", l.Entries, "entries")
	}
	return nil
}

func past(name, what string, limit int, unit string) error {
	err := fail.Payload(nil, "%s is past the limit of %d %s", what, limit, unit)
	err.PropertyName = "Limits." + name
	return err
}
