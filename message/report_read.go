package message

import (
	"cmp"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// fields are a report's members by folded name, so that "fix-hint", "fix_hint"
// and "fixHint" are one. Senders mix the dialects' fields freely, so one reader
// serves them all.
type fields map[string]member

func (f fields) add(object string) {
	for name, value := range jsonx.Members(object) {
		if key := FoldName(name); value != "null" && f[key].value == "" {
			f[key] = member{name, value}
		}
	}
}

// first returns the first of the named fields that the report has.
func (f fields) first(names ...string) member {
	for _, name := range names {
		if field, ok := f[name]; ok {
			return field
		}
	}
	return member{}
}

func (f fields) text(names ...string) string {
	text, _ := jsonx.String(f.first(names...).value)
	return text
}

// Where a report's text is looked for, in order.
var (
	v2Texts    = []string{"comment", "description", "explain", "explainltxt", "commentltxt", "reason", "message", "msg", "error"}
	ariesTexts = []string{"description", "explain", "explainltxt", "comment", "commentltxt", "reason", "message", "msg", "error"}
)

func (d *decoder) report(object string) {
	m := d.m
	f, texts := fields{}, v2Texts
	if m.Dialect == Aries {
		texts = ariesTexts
		f.add(object)
		f.add(f["body"].value)
	} else {
		f.add(string(m.Body))
		f.add(object)
	}
	r := &problem.Report{Pthid: m.Pthid, Ack: m.Ack, Lang: m.Lang}
	m.Report = r
	d.code(r, f, texts)
	d.args(r, f.first("args", "arguments"))
	d.comment(r, f, texts)
	d.escalateTo(r, f)
	d.details(r, f)
	d.noteForm(r)

	if err := d.limits.CheckReport(r); err != nil {
		d.fail(err)
		*r = problem.Report{Code: problem.Code(plain.Cut(string(r.Code), d.limits.Code))}
	} else if m.Dialect != Aries && r.Code == "" && r.Comment == "" {
		// Some Aries agents do give up with a report that says nothing.
		d.fail(fail.Payload(nil, "the report has neither a code nor a text"))
	}
}

func (d *decoder) code(r *problem.Report, f fields, texts []string) {
	inside := func(name string) member {
		return member{f[name].name + ".code", jsonx.Member(f[name].value, "code")}
	}
	places := []member{f["code"], inside("description")}
	if d.m.Dialect == Aries {
		slices.Reverse(places)
	}
	places = append(places, f["problemcode"], f["errorcode"])
	for _, text := range texts {
		places = append(places, inside(text), inside(text+"l10n"))
	}
	for i, place := range places {
		code, quoted := jsonx.String(place.value)
		if !quoted && place.value != "" && strings.ContainsRune("-0123456789", rune(place.value[0])) {
			code = place.value
			d.depart("its code is a number")
		}
		if code == "" {
			continue
		}
		if i > 0 {
			d.depart("its code is in %s", plain.Quote(place.name))
		}
		r.Code = problem.Code(code)
		return
	}
	d.depart("it has no code")
}

func (d *decoder) args(r *problem.Report, field member) {
	switch value := d.unwrapArgs(field.value); {
	case value == "":
	case jsonx.IsObject(value):
		d.depart("args is an object, so no placeholder can name its values")
		if items := readItems(value); len(items) > 0 {
			details(r).Items = items
		}
	case jsonx.IsArray(value):
		for arg := range jsonx.Elements(value) {
			if arg == "null" {
				arg = `"?"`
			}
			if r.Args = append(r.Args, jsonx.Text(arg)); len(r.Args) > d.limits.Args {
				return
			}
		}
	default:
		d.depart("args is not an array")
		r.Args = []string{jsonx.Text(value)}
	}
}

func (d *decoder) unwrapArgs(value string) string {
	if value == `""` {
		return ""
	}
	return d.unwrap("args", value)
}

func (d *decoder) comment(r *problem.Report, f fields, texts []string) {
	r.Literal = d.m.Dialect == Aries && len(r.Args) == 0
	r.Lang = cmp.Or(r.Lang, jsonx.Text(jsonx.Member(f.first("l10n", "i10n").value, "locale")))
	for i, name := range texts {
		field := f[name]
		lang, byLang := localized(field.value, f[name+"l10n"].value, r.Lang)
		if len(byLang) == 0 {
			continue
		}
		if i > 0 {
			d.depart("its text is in %s", plain.Quote(field.name))
		} else if jsonx.IsObject(field.value) != (d.m.Dialect == Aries) {
			d.depart("%s has the wrong JSON type", field.name)
		}
		r.Comment, r.Lang = byLang[lang], lang
		if delete(byLang, lang); len(byLang) > 0 {
			details(r).Translations = byLang
		}
		return
	}
}

// localized reads a text that is a string or an object of strings by language,
// with the translations in its ~l10n sibling. The main language is English if
// the object has it, else the locale, else the first; "" if a string has none.
func localized(value, sibling, locale string) (main string, byLang map[string]string) {
	locale = cmp.Or(jsonx.Text(jsonx.Member(sibling, "locale")), locale)
	add := func(lang, value string) {
		text, _ := jsonx.String(value)
		if text == "" || byLang[lang] != "" || slices.Contains([]string{"code", "locale", "catalog", "catalogs"}, lang) {
			return
		}
		if len(byLang) == 0 {
			main, byLang = lang, map[string]string{}
		}
		byLang[lang] = text
	}
	add(locale, value)
	add("en", jsonx.Member(value, "en"))
	add(locale, jsonx.Member(value, locale))
	for _, object := range []string{value, sibling} {
		for lang, text := range jsonx.Members(object) {
			add(lang, text)
		}
	}
	return main, byLang
}

func (d *decoder) escalateTo(r *problem.Report, f fields) {
	field := f.first("escalateto", "escalatedto", "escalationuri", "escalationurl")
	r.EscalateTo, _ = jsonx.String(field.value)
	if r.EscalateTo == "" {
		return
	}
	if d.m.Dialect != Aries && field.name != "escalate_to" {
		d.depart("it has %s for escalate_to", plain.Quote(field.name))
	}
	if !strings.Contains(r.EscalateTo, ":") {
		d.depart("%s is not a URI", plain.Line(field.name))
	}
}

// noteForm notes the departures in a report's type, threading and code.
func (d *decoder) noteForm(r *problem.Report) {
	m := d.m
	if name := m.Type.Name(); name != "problem-report" {
		d.depart("its type is spelled %s", plain.Quote(name))
	}
	if m.Dialect == Aries {
		if m.Thid == "" && m.Pthid == "" {
			d.depart("it names no thread")
		}
		if r.Code != "" && strings.ContainsAny(string(r.Code), " \n") {
			d.depart("its code is prose")
		}
		return
	}
	if m.Type.Protocol() != ReportType.Protocol() {
		d.depart("its type is not of report-problem/2.0")
	}
	switch m.Pthid {
	case "":
		d.depart("it has no pthid")
	case m.ID:
		d.depart("its pthid is its own id")
	}
	if r.Code != "" {
		for _, departure := range r.Code.Departures() {
			d.depart("its code %s", departure)
		}
	}
}
