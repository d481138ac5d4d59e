package message

import (
	"cmp"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// details returns the report's details, which it makes on first use.
func details(r *problem.Report) *problem.Details {
	if r.Details == nil {
		r.Details = &problem.Details{}
	}
	return r.Details
}

// details reads the optional fields of RFC 0035.
func (d *decoder) details(r *problem.Report, f fields) {
	if field, ok := f["problemitems"]; ok {
		details(r).Items = readItems(field.value)
		if slices.ContainsFunc(r.Details.Items, func(item problem.Item) bool { return item.Key == "" }) {
			d.depart("problem_items has entries that are no key and value")
		}
	}
	if _, hints := localized(f.first("fixhint", "fixhintltxt").value, f["fixhintl10n"].value, cmp.Or(r.Lang, "en")); hints != nil {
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
		details(r).Where = readWhere(where)
	}
	if field := f.first("noticedtime", "timenoticed"); field.value != "" {
		details(r).Noticed = d.optionalTime("noticed_time", field.value)
	}
	if uri := f.text("trackinguri", "trackingurl"); uri != "" {
		details(r).TrackingURI = uri
	}
	readCatalogs(r, f)
}

// enum reads a field in lower case. A value outside the allowed ones is kept.
func (d *decoder) enum(r *problem.Report, field member, allowed ...string) string {
	text, _ := jsonx.String(field.value)
	lower := strings.ToLower(strings.TrimSpace(text))
	if lower != text {
		d.depart("%s is not in lower case", plain.Line(field.name))
		details(r).UpperCase = details(r).UpperCase || text == strings.ToUpper(text)
	}
	if lower != "" && len(allowed) > 0 && !slices.Contains(allowed, lower) {
		d.depart("%s has the unknown value %s", plain.Line(field.name), plain.Quote(text))
	}
	return lower
}

// readWhere reads "you-cloud", "me - edge", "other" or "wire".
func readWhere(text string) problem.Where {
	const separators = " -:._"
	for _, party := range []problem.Party{problem.You, problem.Me, problem.Other} {
		if rest, ok := strings.CutPrefix(text, string(party)); ok && (rest == "" || strings.ContainsAny(rest[:1], separators)) {
			return problem.Where{Party: party, Place: strings.Trim(rest, separators)}
		}
	}
	return problem.Where{Place: strings.Trim(text, separators)}
}

// readItems reads an array of tagged pairs or bare values, or one of either alone.
func readItems(value string) (items []problem.Item) {
	add := func(key, value string) {
		items = append(items, problem.Item{Key: key, Value: jsonx.Text(value), IsJSON: !strings.HasPrefix(value, `"`)})
	}
	if !jsonx.IsArray(value) {
		value = "[" + value + "]"
	}
	for entry := range jsonx.Elements(value) {
		if !jsonx.IsObject(entry) {
			add("", entry)
		}
		for key, value := range jsonx.Members(entry) {
			add(key, value)
		}
	}
	return items
}

func readCatalogs(r *problem.Report, f fields) {
	values := []string{f["msgcatalog"].value}
	for _, name := range []string{"l10n", "i10n", "descriptionl10n", "commentl10n", "explainl10n", "fixhintl10n"} {
		values = append(values, jsonx.Member(f[name].value, "catalog"), jsonx.Member(f[name].value, "catalogs"))
	}
	for _, value := range values {
		if !jsonx.IsArray(value) {
			value = "[" + value + "]"
		}
		for entry := range jsonx.Elements(value) {
			uri, _ := jsonx.String(entry)
			if uri != "" && len(details(r).Catalogs) < maxList && !slices.Contains(r.Details.Catalogs, uri) {
				r.Details.Catalogs = append(r.Details.Catalogs, uri)
			}
		}
	}
}
