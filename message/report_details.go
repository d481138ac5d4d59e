package message

import (
	"cmp"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// isDetail reports whether [decoder.details] reads the field.
func isDetail(name string) bool {
	switch name = ident.FoldName(name); name {
	case "problemitems", "fixhint", "fixhintltxt", "fixhintl10n", "whoretries", "impact", "where",
		"noticedtime", "timenoticed", "trackinguri", "trackingurl", "msgcatalog":
		return true
	}
	return false
}

// details returns the report's details, which it makes on first use.
func details(r *problem.Report) *problem.Details {
	if r.Details == nil {
		r.Details = &problem.Details{}
	}
	return r.Details
}

// details reads the optional fields of RFC 0035.
func (d *decoder) details(r *problem.Report, f fields) {
	if field, ok := f["problemitems"]; ok && d.items(r, d.unwrap(field.name, field.value)) {
		d.depart("problem_items has entries that are no key and value")
	}
	if hints := d.localized(f.first("fixhint", "fixhintltxt"), f["fixhintl10n"].value, cmp.Or(r.Lang, "en")).all(); hints != nil {
		details(r).FixHint = hints
	}
	if who := d.enum(r, f["whoretries"], "you", "me", "both", "none"); who != "" {
		details(r).WhoRetries = problem.Party(who)
	}
	if impact := d.enum(r, f["impact"], "message", "msg", "thread", "connection"); impact == "msg" {
		details(r).Impact = problem.ImpactMessage
	} else if impact != "" {
		details(r).Impact = problem.Impact(impact)
	}
	if where := d.enum(r, f["where"]); where != "" {
		if place := readWhere(where); place != (problem.Where{}) {
			details(r).Where = place
		}
	}
	if field := f.first("noticedtime", "timenoticed"); field.value != "" {
		if at := d.optionalTime("noticed_time", field.value); !at.IsZero() {
			details(r).Noticed = at
		}
	}
	field := f.first("trackinguri", "trackingurl")
	if uri := d.text(field.name, field.value); uri != "" {
		details(r).TrackingURI = uri
	}
	d.catalogs(r, f)
}

// enum reads a field in lower case. A value outside the allowed ones is kept.
func (d *decoder) enum(r *problem.Report, field member, allowed ...string) string {
	text := strings.TrimSpace(d.text(field.name, field.value))
	lower := strings.ToLower(text)
	if lower != text {
		d.depart("%s is not in lower case", field.name)
		if text == strings.ToUpper(text) {
			details(r).UpperCase = true
		}
	}
	if lower != "" && len(allowed) > 0 && !slices.Contains(allowed, lower) {
		d.depart("%s has the unknown value %s", field.name, plain.Quote(text))
	}
	return lower
}

// readWhere reads "you-cloud", "me - edge", "other" or "wire".
func readWhere(text string) problem.Where {
	const separators = " \t\r\n-:._"
	text = strings.Trim(text, separators)
	for _, party := range []problem.Party{problem.You, problem.Me, problem.Other} {
		if rest, ok := strings.CutPrefix(text, string(party)); ok && (rest == "" || strings.ContainsAny(rest[:1], separators)) {
			return problem.Where{Party: party, Place: strings.Trim(rest, separators)}
		}
	}
	return problem.Where{Place: text}
}

// items reads an array of tagged pairs or bare values, or one of either alone,
// and reports whether any was bare.
func (d *decoder) items(r *problem.Report, value string) (bare bool) {
	add := func(key, value string) bool {
		all := &details(r).Items
		if d.full("problem_items", len(*all)) {
			return false
		}
		bare = bare || key == ""
		*all = append(*all, problem.Item{Key: key, Value: jsonx.Text(value), IsJSON: !isString(value)})
		return true
	}
	for entry := range jsonx.Elements(asArray(value)) {
		if !jsonx.IsObject(entry) && !add("", entry) {
			return bare
		}
		for key, value := range jsonx.Members(entry) {
			if !add(key, value) {
				return bare
			}
		}
	}
	return bare
}

func (d *decoder) catalogs(r *problem.Report, f fields) {
	values := append(make([]string, 0, 16), f["msgcatalog"].value)
	for _, name := range []string{"l10n", "i10n", "descriptionl10n", "commentl10n", "explainl10n", "fixhintl10n"} {
		if l10n, ok := f[name]; ok {
			values = append(values, jsonx.Member(l10n.value, "catalog"), jsonx.Member(l10n.value, "catalogs"))
		}
	}
	known := map[string]bool{"": true}
	for _, value := range values {
		if value == "" {
			continue
		}
		for entry := range jsonx.Elements(asArray(value)) {
			uri, _ := jsonx.String(entry)
			if known[uri] {
				continue
			}
			if d.full("the list of catalogues", len(details(r).Catalogs)) {
				return
			}
			known[uri], r.Details.Catalogs = true, append(r.Details.Catalogs, uri)
		}
	}
}

func asArray(value string) string {
	if jsonx.IsArray(value) {
		return value
	}
	return "[" + value + "]"
}
