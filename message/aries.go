package message

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/jsonx"
)

// ariesTime is the form in which Aries agents write times.
const ariesTime = "2006-01-02T15:04:05.999Z"

// readAries reads a message whose headers are decorators beside its fields.
// Unless it is marked by @type, it may have v2 headers in their place.
func (d *decoder) readAries(members []member, marked bool) {
	m := d.m
	m.Dialect = Aries
	body := jsonx.Writer("{")
	for _, h := range members {
		switch name, value := h.name, h.value; {
		case name == "@id":
			m.ID = d.id(name, value)
		case name == "@type":
			m.Type = Type(d.id(name, value))
		case name == "~thread":
			d.thread(value)
		case name == "~timing":
			d.timing(value)
		case name == "~please_ack" || name == "~please-ack": // RFC 0454 has the second.
			if value != "null" && value != "false" {
				m.PleaseAck = []string{""}
			}
		case name == "~l10n":
			m.Lang, _ = jsonx.String(jsonx.Member(value, "locale"))
			d.keep(name, value)
		case isDecorator(name):
			d.keep(name, value)
		case !marked && isHeader(name):
			d.depart("it has DIDComm v2 headers beside Aries decorators")
			d.header(name, value)
		default:
			body.Member(name, value)
		}
	}
	body.Close('}')
	m.Body = JSON(body)
}

func isDecorator(name string) bool {
	return strings.HasPrefix(name, "~") || strings.HasPrefix(name, "@")
}

func (d *decoder) thread(object string) {
	m := d.m
	if object = d.unwrap("~thread", object); isString(object) {
		m.Thid = d.id("~thread", object)
	}
	d.decorator("~thread", object, func(name, value string) bool {
		switch name {
		case "thid":
			m.Thid = d.id("~thread.thid", value)
		case "pthid":
			m.Pthid = d.id("~thread.pthid", value)
		case "sender_order":
			m.Order = d.order("~thread.sender_order", value, 1)
		case "received_orders":
			m.Received = d.receivedOrders("~thread.received_orders", value, 1)
		case "sent_count":
			m.SentCount = d.sentCount("~thread.sent_count", value)
		default:
			return false
		}
		return true
	})
}

func (d *decoder) timing(object string) {
	d.decorator("~timing", object, func(name, value string) bool {
		switch name {
		case "out_time":
			d.m.Created = d.optionalTime("~timing.out_time", value)
		case "expires_time":
			d.m.Expires = d.expiry("~timing.expires_time", value)
		default:
			return false
		}
		return true
	})
}

// decorator offers each part of a decorator to read, and keeps those it declines.
func (d *decoder) decorator(name, object string, read func(name, value string) bool) {
	if !jsonx.IsObject(object) && object != "null" {
		d.invalid(name, object, "an object")
	}
	rest := jsonx.Writer("{")
	for part, value := range jsonx.Members(object) {
		if value != "null" && !read(part, value) {
			rest.Member(part, value)
		}
	}
	if len(rest) > 1 {
		d.keep(name, string(rest)+"}")
	}
}

func (m *Message) writeAries(w *jsonx.Writer) {
	w.String("@type", string(m.Type))
	w.String("@id", m.ID)
	m.writeDecorator(w, "~thread", func() {
		w.Optional("thid", m.Thid)
		w.Optional("pthid", m.Pthid)
		if m.Order > 0 {
			w.Int("sender_order", int64(m.Order-1))
		}
		writeLastOrders(w, m.Received)
		if m.SentCount > 1 {
			w.Int("sent_count", int64(m.SentCount))
		}
	})
	m.writeDecorator(w, "~timing", func() {
		writeAriesTime(w, "out_time", m.Created)
		writeAriesTime(w, "expires_time", m.Expires)
	})
	if len(m.PleaseAck) > 0 {
		w.Raw("~please_ack", `{"on":["RECEIPT"]}`)
	}
	if m.Report != nil {
		m.writeAriesReport(w)
	}
	for _, field := range m.ariesFields() {
		w.Member(field.name, field.value)
	}
}

// writeLastOrders writes what each party is known to have had in full, since
// Aries has no place for gaps. Orders count from 0 there, so -1 is none.
func writeLastOrders(w *jsonx.Writer, received []ReceivedOrders) {
	if received == nil {
		return
	}
	w.Open("received_orders", '{')
	written := map[string]bool{}
	for _, r := range received {
		if !written[r.ID] {
			written[r.ID] = true
			w.Key(r.ID)
			w.Int("", int64(r.Seen()-1))
		}
	}
	w.Close('}')
}

// ariesFields returns what is left to write of Body and Headers. A reader cannot
// tell which a field came from, so the order must not depend on that: plain
// fields come first, then decorators by name.
func (m *Message) ariesFields() []member {
	var plain, decorators []member
	add := func(name, value string) {
		if isDecorator(name) {
			decorators = append(decorators, member{name, value})
		} else {
			plain = append(plain, member{name, value})
		}
	}
	for name, value := range jsonx.Members(m.Body.trimmed()) {
		if m.Report == nil || !isReportField(name) && !isDetail(name) {
			add(name, value)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.Headers)) {
		if merged := name == "~thread" || name == "~timing" || name == "~l10n" && m.Report != nil; !merged {
			add(name, m.Headers[name].trimmed())
		}
	}
	if _, given := m.Headers["~l10n"]; !given && m.Lang != "" && m.Report == nil {
		l10n := jsonx.Writer("{")
		l10n.String("locale", m.Lang)
		add("~l10n", string(l10n)+"}")
	}
	slices.SortFunc(decorators, func(a, b member) int { return cmp.Compare(a.name, b.name) })
	return append(plain, decorators...)
}

// writeDecorator writes the given parts and those kept in Headers, if there are any.
func (m *Message) writeDecorator(w *jsonx.Writer, name string, parts func()) {
	before := len(*w)
	w.Open(name, '{')
	opened := len(*w)
	parts()
	for part, value := range jsonx.Members(m.Headers[name].trimmed()) {
		// A report's language and catalogues are written from its own fields.
		if name != "~l10n" || !isLocaleSetting(part) {
			w.Member(part, value)
		}
	}
	if len(*w) == opened {
		*w = (*w)[:before]
		return
	}
	w.Close('}')
}

func writeAriesTime(w *jsonx.Writer, name string, at time.Time) {
	if !at.IsZero() {
		w.String(name, at.UTC().Format(ariesTime))
	}
}
