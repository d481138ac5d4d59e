package message

import (
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// fields are a report's members by folded name, so that "fix-hint", "fix_hint"
// and "fixHint" are one. Senders mix the dialects' fields freely, so one reader
// serves them all.
type fields map[string]member

// gather adds the members of an object that say something, but no decorators
// other than those for language. The first spelling wins.
func (d *decoder) gather(f fields, object string, skip func(name string) bool) {
	n := 0
	for name, value := range jsonx.Members(object) {
		if d.full("the report", n) {
			return
		}
		if n++; skip != nil && skip(name) {
			continue
		}
		key := ident.FoldName(name)
		foreign := isDecorator(name) && key != "l10n" && key != "i10n" && key != "msgcatalog"
		if !foreign && value != "null" && value != `""` && f[key].value == "" {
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

// The folded names under which each part of a report is looked for, in order.
var (
	strayTexts = []string{"commentltxt", "explanation", "reason", "message", "msg", "errormessage", "errormsg", "error", "detail", "text"}
	v2Texts    = append([]string{"comment", "description", "explain", "explainltxt"}, strayTexts...)
	ariesTexts = append([]string{"description", "explain", "explainltxt", "comment"}, strayTexts...)
	strayCodes = []string{"problemcode", "errorcode"}
	argNames   = []string{"args", "arguments"}
	helpNames  = []string{"escalateto", "escalatedto", "escalationuri", "escalationurl"}
)

// isReportField reports whether a field is a spelling of the code, text, arguments
// or address for help, or a body around them. Encode writes those afresh.
func isReportField(name string) bool {
	if isDecorator(name) {
		return false
	}
	name = ident.FoldName(name)
	return name == "code" || name == "body" || slices.Contains(v2Texts, strings.TrimSuffix(name, "l10n")) ||
		slices.Contains(strayCodes, name) || slices.Contains(argNames, name) || slices.Contains(helpNames, name)
}

func (d *decoder) report(object string) {
	m := d.m
	f, texts := fields{}, v2Texts
	if m.Dialect == Aries {
		texts = ariesTexts
		d.gather(f, object, nil)
		d.gather(f, d.unwrap("body", f["body"].value), nil)
	} else {
		d.gather(f, string(m.Body), nil)
		d.gather(f, object, func(name string) bool { return name != "body" && isHeader(name) }) // Those are read already.
	}
	d.unwrapDescription(f)
	d.strayIDs(f, object)
	r := &problem.Report{Pthid: m.Pthid, Ack: m.Ack, Lang: language(m.Lang), AcceptLang: m.AcceptLang}
	m.Report = r
	d.code(r, f, texts)
	d.args(r, f.first(argNames...))
	d.comment(r, f, texts)
	d.escalateTo(r, f)
	d.details(r, f)
	d.noteForm(r)

	if d.fail(d.limits.CheckReport(r)); d.err != nil {
		*r = problem.Report{Code: problem.Code(plain.Cut(string(r.Code), d.limits.Code))}
	} else if m.Dialect != Aries && r.Code == "" && r.Comment == "" {
		// Some Aries agents do give up with a report that says nothing.
		d.fail(fail.Payload(d.unsound, "the report has neither a code nor a text"))
	}
}

// unwrapDescription undoes a second encoding. Other JSON in a string is just text.
func (d *decoder) unwrapDescription(f fields) {
	field := f["description"]
	if isString(field.value) && (strings.Contains(field.value, `\"code\"`) || strings.Contains(field.value, `\"en\"`)) {
		f["description"] = member{field.name, d.unwrap(field.name, field.value)}
	}
}

// strayIDs looks for the ids that the report lacks where another dialect or SDK has them.
func (d *decoder) strayIDs(f fields, object string) {
	m := d.m
	take := func(what string, field member) string {
		if !isString(field.value) {
			return ""
		}
		d.depart("its %s is misplaced, as %s", what, plain.Quote(field.name))
		return d.id(what, field.value)
	}
	// An id in the body is more likely that of something else.
	for _, name := range []string{"id", "@id"} {
		if m.ID != "" {
			break
		}
		if value := jsonx.Member(object, name); value != `""` {
			m.ID = take("id", member{name, value})
		}
	}
	if m.Thid == "" && m.Pthid == "" {
		m.Thid = take("thid", f.first("thid", "threadid"))
		m.Pthid = take("pthid", f.first("pthid", "parentthreadid"))
	}
}

func (d *decoder) code(r *problem.Report, f fields, texts []string) {
	take := func(field member) bool {
		code, _ := jsonx.String(field.value)
		if isNumber(field.value) {
			code = field.value
			d.depart("its code is a number")
		}
		r.Code = problem.Code(code)
		return code != ""
	}
	inside := func(name string) member {
		if value := jsonx.Member(f[name].value, "code"); value != "" {
			return member{f[name].name + ".code", value}
		}
		return member{}
	}
	proper, other := f["code"], inside("description")
	if d.m.Dialect == Aries {
		proper, other = other, proper
	}
	if take(proper) {
		return
	}
	places := []member{other, f.first(strayCodes...)}
	for _, text := range texts {
		places = append(places, inside(text), inside(text+"l10n"))
	}
	for _, place := range append(places, inside("l10n")) {
		if take(place) {
			d.depart("its code is in %s", plain.Quote(place.name))
			return
		}
	}
	d.depart("it has no code")
}

func (d *decoder) args(r *problem.Report, field member) {
	switch value := d.unwrap("args", field.value); {
	case value == "":
	case jsonx.IsObject(value):
		d.depart("args is an object, so no placeholder can name its values")
		d.items(r, value)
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

func (d *decoder) escalateTo(r *problem.Report, f fields) {
	field := f.first(helpNames...)
	r.EscalateTo = d.text(field.name, field.value)
	if r.EscalateTo == "" {
		return
	}
	if d.m.Dialect != Aries && field.name != "escalate_to" {
		d.depart("it has %s for escalate_to", plain.Quote(field.name))
	}
	if !strings.Contains(r.EscalateTo, ":") {
		d.mistyped(field.name, "a URI")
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
		if strings.ContainsAny(string(r.Code), " \n") {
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
	case "?":
		d.depart("its pthid is a placeholder")
	case m.ID:
		d.depart("its pthid is its own id")
	}
	if r.Code != "" {
		for _, departure := range r.Code.Departures() {
			d.depart("its code %s", departure)
		}
	}
}
