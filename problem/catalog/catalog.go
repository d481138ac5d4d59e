// Package catalog gives problem codes their comments and fix hints, in the
// reader's language.
//
// A [Catalog] is loaded from YAML or JSON files, each in one language:
//
//	lang: de
//	problems:
//	  req.time:
//	    comment: Eine Frist wurde nicht eingehalten.
//	  payment-failed:
//	    comment: Die Zahlung von {1} ist fehlgeschlagen.
//	    args: [amount]
//	    fix_hint: Versuchen Sie eine andere Karte.
//
// [Catalog.Lookup] finds the comment for a report that we send, and
// [Catalog.Render] the text to show for one that we received.
package catalog

import (
	"slices"
	"strings"

	"github.com/parley-engine/parley/problem"
)

// A Catalog holds comments by code and language, over the built-in English of
// [problem.Code.Comment]. A nil *Catalog has only that. A Catalog never changes
// once it is loaded, so many goroutines may use it.
type Catalog struct {
	entries map[key][]entry // One entry for each language, in the order loaded.
	depth   int             // The most descriptors in any key.
}

// An Entry is what a catalogue says about a code.
type Entry struct {
	// Lang is the language tag of Comment and FixHint.
	Lang string
	// Comment has {1}, {2}, … for a report's arguments.
	Comment string
	// FixHint is finished text that says how to mend the problem. It may be empty.
	FixHint string
	// Exact is set when the entry is for all the code's descriptors, not for a prefix.
	Exact bool
}

// A key is a code or prefix in lower case.
type key struct {
	head        string // The sorter and scope, or "" for an entry that serves them all.
	descriptors string
}

type entry struct {
	Entry
	lang  lang
	depth int // How many descriptors its key has.
}

// split returns the parts of a code in lower case. A flat code has no head.
func split(code problem.Code) (head string, descriptors []string) {
	code = problem.Code(strings.ToLower(string(code)))
	if !code.IsFlat() {
		head = string(code.Sorter()) + "." + string(code.Scope())
	}
	return head, code.Descriptors()
}

// Lookup returns the entry for the longest prefix of code that is known in one
// of langs or in English, and false if there is none. Langs are BCP 47 tags,
// best first; any that cannot be read is skipped.
//
// A longer prefix in English beats a shorter one in a wanted language, since
// only the longer one says what happened and what the arguments mean. At the
// same length the language decides, and then an entry for the full code beats
// one for its descriptors.
func (c *Catalog) Lookup(code problem.Code, langs ...string) (Entry, bool) {
	found, ok := c.find(code, wanted(langs))
	return found.Entry, ok
}

func (c *Catalog) find(code problem.Code, wants []lang) (entry, bool) {
	if c == nil {
		c = &Catalog{}
	}
	head, descriptors := split(code)
	standard := builtIn(descriptors)
	for depth := min(len(descriptors), max(c.depth, standard.depth)); depth > 0; depth-- {
		prefix := strings.Join(descriptors[:depth], ".")
		known := slices.Concat(c.entries[key{head, prefix}], c.entries[key{"", prefix}])
		if depth == standard.depth {
			known = append(known, standard)
		}
		if found, ok := best(known, wants); ok {
			found.Exact = depth == len(descriptors)
			return found, true
		}
	}
	return entry{}, false
}

// builtIn returns the built-in entry for descriptors, of depth 0 if there is none.
func builtIn(descriptors []string) entry {
	comment := func(depth int) string {
		return problem.Code("e.p." + strings.Join(descriptors[:depth], ".")).Comment()
	}
	found := entry{Entry: Entry{Lang: "en", Comment: comment(len(descriptors))}, lang: english}
	// The comment belongs to the shortest prefix that gives it.
	for comment(found.depth) != found.Comment {
		found.depth++
	}
	return found
}
