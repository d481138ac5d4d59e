package catalog

import (
	"cmp"
	"maps"
	"slices"

	"github.com/parley-engine/parley/internal/interpolate"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// A Text is a report as one reader should see it. Its fields may hold whatever
// a peer wrote; [Text.String] is safe to print.
type Text struct {
	// Lang is the language tag of Text, or "" if the report does not say.
	Lang string
	// Text has the report's arguments filled in.
	Text string
	// FixHint says how to mend the problem. It may be empty, or in another language.
	FixHint string
}

// String returns the text and then the fix hint, on one line that is safe to print.
func (t Text) String() string {
	if t.Text == "" || t.FixHint == "" {
		return plain.Line(t.Text + t.FixHint)
	}
	return plain.Line(t.Text + " " + t.FixHint)
}

// Render returns a report's text in the best of langs, else in English, else as
// it came. In each language the report's own text or translation comes first,
// then the catalogue's comment with the report's arguments. Text that names no
// language is taken for English.
//
// The catalogue never replaces the report's text with one that says less: a
// comment for a prefix of the code or for a bare first-level descriptor such as
// "msg", or one whose arguments the report lacks. The report's own fix hint, in
// whatever language, overrides the catalogue's.
func (c *Catalog) Render(r *problem.Report, langs ...string) Text {
	if r == nil {
		return Text{}
	}
	wants, details := wanted(langs), cmp.Or(r.Details, &problem.Details{})
	own := byLanguage(details.Translations)
	if r.Comment != "" {
		own = slices.Insert(own, 0, written(r.Lang, r.Text()))
	}

	known, isKnown := c.find(r.Code, wants)
	shown := Entry{Comment: r.Text()} // With no text from anywhere, the arguments alone.
	if len(own) > 0 {
		shown = bestOrFirst(own, wants).Entry
	}
	if isKnown && (len(own) == 0 || readsBetter(known, own, wants) && c.saysAsMuch(known, r)) {
		shown = Entry{Lang: known.Lang, Comment: interpolate.Text(known.Comment, r.Args)}
	}

	text := Text{Lang: shown.Lang, Text: shown.Comment, FixHint: known.FixHint}
	if hints := byLanguage(details.FixHint); len(hints) > 0 {
		text.FixHint = bestOrFirst(hints, wants).Comment
	}
	return text
}

// readsBetter reports whether known is in a language that is wanted before any of own.
func readsBetter(known entry, own []entry, wants []lang) bool {
	for i, want := range wants {
		if _, ok := best(own, wants[i:i+1]); ok {
			return false
		}
		if _, ok := want.distance(known.lang); ok {
			return true
		}
	}
	return false
}

// saysAsMuch reports whether nothing is lost if known stands for the text of r.
func (c *Catalog) saysAsMuch(known entry, r *problem.Report) bool {
	if arity(known.Comment) > len(r.Args) {
		return false
	}
	// The sender may have had no more to say than a comment that we know too.
	if theirs, ok := c.find(r.Code, wanted([]string{r.Lang})); ok && theirs.Comment == r.Comment {
		return known.depth >= theirs.depth
	}
	// Agents send a bare standard descriptor for all manner of problems.
	_, descriptors := split(r.Code)
	return known.Exact && (len(descriptors) > 1 || builtIn(descriptors).depth == 0)
}

// written returns a finished text of a report's as an entry.
func written(tag, text string) entry {
	lang, _ := parseLang(cmp.Or(tag, "en"))
	return entry{Entry: Entry{Lang: tag, Comment: plain.Cut(text, interpolate.Max)}, lang: lang}
}

// byLanguage returns the texts that are not empty, in the order of their tags.
func byLanguage(texts map[string]string) []entry {
	var entries []entry
	for _, tag := range slices.Sorted(maps.Keys(texts)) {
		if texts[tag] != "" {
			entries = append(entries, written(tag, texts[tag]))
		}
	}
	return entries
}

func bestOrFirst(entries []entry, wants []lang) entry {
	if found, ok := best(entries, wants); ok {
		return found
	}
	return entries[0]
}
