package catalog

import "golang.org/x/text/language"

// A peer writes the list of languages, so the work that it can cause is bounded.
const (
	maxWanted = 32
	maxTag    = 64
)

// A lang is a language tag with the parts that decide who can read it. The zero
// lang is one that nobody wants.
type lang struct {
	tag    language.Tag
	base   language.Base
	script language.Script
}

var english, _ = parseLang("en")

func parseLang(text string) (lang, bool) {
	if len(text) > maxTag {
		return lang{}, false
	}
	tag, err := language.Parse(text)
	base, confidence := tag.Base()
	if err != nil || confidence != language.Exact { // For "und", Base only guesses.
		return lang{}, false
	}
	script, _ := tag.Script()
	return lang{tag, base, script}, true
}

// wanted returns the languages that tags name, and then English.
func wanted(tags []string) []lang {
	var wants []lang
	for _, tag := range tags[:min(len(tags), maxWanted)] {
		if want, ok := parseLang(tag); ok {
			wants = append(wants, want)
		}
	}
	return append(wants, english)
}

// distance says how far a text in have is from what a reader of l would like,
// and whether they can read it at all. For "en-AU" the order is itself, its
// parents "en-001" and "en", then any other English.
//
// A [language.Matcher] would also offer another language that the reader is
// likely to know, ahead of the next one that they asked for.
func (l lang) distance(have lang) (int, bool) {
	if l.base != have.base || l.script != have.script {
		return 0, false
	}
	steps := 0
	for tag := l.tag; !tag.IsRoot() && tag != have.tag; tag = tag.Parent() {
		steps++
	}
	return steps, true
}

// best returns the entry nearest to the first wanted language that has any.
// Among equals the first wins.
func best(entries []entry, wants []lang) (found entry, ok bool) {
	for _, want := range wants {
		least := 0
		for _, e := range entries {
			if distance, readable := want.distance(e.lang); readable && (!ok || distance < least) {
				found, least, ok = e, distance, true
			}
		}
		if ok {
			break
		}
	}
	return found, ok
}
