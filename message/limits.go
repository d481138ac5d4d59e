package message

import (
	"cmp"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/parley-engine/parley/internal/fail"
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

// maxID is the most bytes in an id. A long-form DID URL fits.
const maxID = 8 << 10

func (l Limits) withDefaults() Limits {
	return Limits{
		Size: cmp.Or(l.Size, 2<<20), Depth: cmp.Or(l.Depth, 100), Entries: cmp.Or(l.Entries, 1024),
		Code: cmp.Or(l.Code, 1024), Args: cmp.Or(l.Args, 256), Text: cmp.Or(l.Text, 64<<10),
	}
}

// CheckSize returns a [*problem.Error] if a message of n bytes is past the limit.
func (l Limits) CheckSize(n int) error {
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
	case r.TextLen() > l.Text:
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

// ValidID reports whether s can serve as a message id, thread id or identity: it
// is UTF-8 without NUL, and from 1 byte to 8 KiB long.
func ValidID(s string) bool {
	return s != "" && len(s) <= maxID && strings.IndexByte(s, 0) < 0 && utf8.ValidString(s)
}

// FoldID returns the form in which ids compare in the dialect: as they are in
// Aries, and otherwise with ASCII letters in lower case.
func (d Dialect) FoldID(id string) string {
	if d == Aries {
		return id
	}
	var folded []byte
	for i := range len(id) {
		if c := id[i]; 'A' <= c && c <= 'Z' {
			if folded == nil {
				folded = []byte(id)
			}
			folded[i] = c + 'a' - 'A'
		}
	}
	if folded == nil {
		return id
	}
	return string(folded)
}
