package main

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// An explanation is what explain says of one report or code.
type explanation struct {
	Dialect     message.Dialect `json:"dialect"`
	Code        problem.Code    `json:"code"`
	Sorter      problem.Sorter  `json:"sorter"`
	Scope       problem.Scope   `json:"scope"`
	Descriptors []string        `json:"descriptors"`
	Text        string          `json:"text"`
	Thid        string          `json:"thid"`
	Pthid       string          `json:"pthid"`
	Departures  []string        `json:"departures"`

	Ack            []string      `json:"ack"`
	EffectiveScope problem.Scope `json:"effective_scope"`
	Meaning        string        `json:"meaning"`
	Undoes         string        `json:"undoes"`
	LocalText      string        `json:"local_text"`
	FixHint        string        `json:"fix_hint"`
	EscalateTo     string        `json:"escalate_to"`
	Keeps          *keeps.Header `json:"keeps,omitzero"`

	bare bool // It is of a code alone.
}

func (x *explainer) explain(m *message.Message) explanation {
	r := m.Report
	local := x.catalog.Render(r, x.langs...)
	kept, malformed := keepsOf(m)
	e := explanation{
		Dialect: m.Dialect, Code: r.Code, Sorter: r.Code.Sorter(), Scope: r.Code.Scope(),
		Descriptors: orEmpty(r.Code.Descriptors()), Text: r.Text(), Thid: m.Thid, Pthid: m.Pthid,
		Departures: orEmpty(m.Departures), Ack: orEmpty(m.Ack), EffectiveScope: r.Scope(),
		Meaning: x.meaning(r.Code), Undoes: undoes(r, kept), LocalText: local.Text, FixHint: local.FixHint,
		EscalateTo: r.EscalateTo, Keeps: kept, bare: m.Type == "",
	}
	if malformed {
		e.Departures = append(e.Departures, "its keeps header is malformed, and counts as missing")
	}
	return e
}

// meaning is the catalogue's comment. It is about the code, not one occurrence,
// and a peer's arguments may be for another comment, so an ellipsis stands for each.
func (x *explainer) meaning(code problem.Code) string {
	entry, _ := x.catalog.Lookup(code, x.langs...)
	return placeholder.ReplaceAllString(entry.Comment, "…")
}

var placeholder = regexp.MustCompile(`\{[0-9]+\}`)

// keepsOf reads a report's header as the engine does. It returns nil if that is missing, malformed or keeps nothing, and for a warning.
func keepsOf(m *message.Message) (_ *keeps.Header, malformed bool) {
	value, present := m.Headers[keeps.Name(m.Dialect == message.Aries)]
	if !present || m.Report.Code.IsWarning() {
		return nil, false
	}
	header, ok := keeps.Parse(string(value))
	if header.State == "" {
		return nil, !ok
	}
	return &header, false
}

// reach says how far back an error goes. Kept is nil if the report has no such header.
func reach(r *problem.Report, kept *keeps.Header) string {
	switch scope := r.Scope(); {
	case r.Code == problem.TooLate:
		return "every step after each party's own point of no return; the thread ends in a dispute"
	case scope == problem.ScopeMessage:
		return "one message; the thread goes on"
	case scope == problem.ScopeProtocol && kept != nil:
		return fmt.Sprintf("every step after the reporter's point of no return in %q, where the thread ends", kept.State)
	case scope == problem.ScopeProtocol:
		return "the whole thread, which is reset or abandoned"
	case kept != nil:
		return "every message but those that the reporter keeps; the thread goes on"
	default:
		return fmt.Sprintf("every step since the reporter last stood in %q", scope)
	}
}

func undoes(r *problem.Report, kept *keeps.Header) string {
	what := reach(r, kept)
	var impact problem.Impact
	if r.Details != nil {
		impact = r.Details.Impact
	}
	switch {
	case impact == problem.ImpactConnection:
		what += " (its impact endangers the whole connection)"
	case r.Code.Scope() != "":
	case impact == problem.ImpactMessage || impact == problem.ImpactThread:
		what += " (by its impact)"
	default:
		what += " (the default without a scope)"
	}
	if r.Code.IsWarning() {
		return "nothing; if it is escalated, at least " + what
	}
	return what
}

// lines returns the explanation for people: a heading, and a line for each thing that it has.
func (e explanation) lines(details *problem.Details) []string {
	kind := "error"
	if e.Sorter == problem.SorterWarning {
		kind = "warning"
	}
	if !e.bare {
		kind += ", " + string(e.Dialect)
	}
	out := sheet{fmt.Sprintf("%s (%s)", cmp.Or(e.Code, "no code"), kind)}
	if e.Code != "" {
		out.add("means", cmp.Or(e.Meaning, "no catalogue knows this code"))
	}
	out.add("undoes", e.Undoes)
	if e.Keeps != nil {
		out.add("keeps", fmt.Sprintf("the steps up to %q, whose messages have the digest %s", e.Keeps.State, e.Keeps.Digest))
	}
	out.add("text", e.Text)
	if !e.bare && e.LocalText != e.Text && e.LocalText != e.Meaning {
		out.add("reads as", e.LocalText)
	}
	out.add("fix hint", e.FixHint)
	out.add("help", e.EscalateTo)
	out.add("thid", e.Thid)
	out.add("pthid", e.Pthid)
	out.add("ack", e.Ack...)
	if details != nil {
		out.addDetails(details)
	}
	if len(e.Departures) == 0 {
		out.add("departures", "none")
	}
	out.add("departures", e.Departures...)
	return out
}

func (s *sheet) addDetails(d *problem.Details) {
	var translations, items []string
	for _, lang := range slices.Sorted(maps.Keys(d.Translations)) {
		translations = append(translations, lang+": "+d.Translations[lang])
	}
	for _, item := range d.Items {
		if item.Key != "" {
			item.Value = item.Key + ": " + item.Value
		}
		items = append(items, item.Value)
	}
	s.add("translations", translations...)
	s.add("items", items...)
	s.add("who retries", describeParty(d.WhoRetries))
	s.add("impact", string(d.Impact))
	s.add("where", strings.Trim(describeParty(d.Where.Party)+", "+d.Where.Place, ", "))
	s.add("noticed", describeTime(d.Noticed))
	s.add("tracking", d.TrackingURI)
	s.add("catalogues", d.Catalogs...)
}

// describeParty spells out "you" and "me", which are as the reporter sees them.
func describeParty(party problem.Party) string {
	switch party {
	case problem.You:
		return "the recipient"
	case problem.Me:
		return "the reporter"
	}
	return string(party)
}
