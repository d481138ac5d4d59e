package message

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
)

// Encode writes the message in its dialect, in the specification's form and with
// the same bytes each time. Its error is a [*problem.Error].
func (m *Message) Encode(limits Limits) ([]byte, error) {
	limits = limits.withDefaults()
	if err := m.check(limits); err != nil {
		return nil, err
	}
	w := make(jsonx.Writer, 0, 384+len(m.Body))
	w.Open("", '{')
	if m.Dialect == Aries {
		m.writeAries(&w)
	} else {
		m.writeV2(&w)
	}
	w.Close('}')
	if m.Dialect == Aries {
		// Fields, decorators and the host's headers share one object, and may clash.
		if err := jsonx.Check(w, limits.Depth); err != nil {
			return nil, fail.Payload(err, "cannot write the message in the Aries dialect")
		}
	}
	if err := limits.checkSize(len(w)); err != nil {
		return nil, err
	}
	return w, nil
}

func (m *Message) check(limits Limits) error {
	switch {
	case !m.Dialect.Valid():
		return fail.Argument("Dialect", string(m.Dialect), "unknown dialect %s", plain.Quote(string(m.Dialect)))
	case !ident.Valid(m.ID):
		return fail.Argument("ID", m.ID, "the message id %s is empty, too long, or not text", plain.Quote(m.ID))
	case m.Type.Protocol() == "" || m.Type.Name() == "":
		return fail.Argument("Type", string(m.Type), "%s is no message type URI", plain.Quote(string(m.Type)))
	}
	for name, value := range m.Headers {
		if m.Dialect != Aries && (isHeader(name) || name == "@type") || strings.ToValidUTF8(name, "") != name {
			return fail.Argument("Headers", name, "the header %s cannot be set through Headers", plain.Quote(name))
		}
		if err := jsonx.Check([]byte(value), limits.Depth-1); err != nil {
			return fail.Payload(err, "the header %s is malformed JSON", plain.Quote(name))
		}
	}
	if m.Report != nil {
		if err := cmp.Or(limits.CheckReport(m.Report), checkItems(m.Report, limits)); err != nil {
			return err
		}
	}
	if m.Body == "" || m.Body == "{}" {
		return nil
	}
	if m.Dialect != Aries {
		limits.Depth-- // There the body is a level of its own.
	}
	if err := jsonx.Check([]byte(m.Body), limits.Depth); err != nil {
		return fail.Payload(err, "the body is malformed JSON")
	}
	if !jsonx.IsObject(m.Body.trimmed()) {
		return fail.Payload(nil, "the body is not a JSON object")
	}
	return nil
}

// writeV2 writes DIDComm v2, and iden3comm, which differs in two headers.
func (m *Message) writeV2(w *jsonx.Writer) {
	w.String("id", m.ID)
	if m.Dialect == Iden3 {
		w.String("typ", "application/iden3comm-plain-json")
	}
	w.String("type", string(m.Type))
	w.Optional("thid", m.Thid)
	w.Optional("pthid", m.Pthid)
	w.Optional("from", m.From)
	if m.Dialect == Iden3 && len(m.To) == 1 && !strings.ContainsAny(m.To[0], "[{") { // Else it could read as JSON in a string.
		w.String("to", m.To[0])
	} else {
		w.Strings("to", m.To)
	}
	if !m.Created.IsZero() {
		w.Int("created_time", m.Created.Unix())
	}
	if !m.Expires.IsZero() {
		w.Int("expires_time", m.Expires.Unix())
	}
	m.writeOrders(w)
	w.Strings("ack", m.Ack)
	w.Strings("please_ack", m.PleaseAck)
	w.Strings("accept-lang", m.AcceptLang)
	if m.Report == nil {
		w.Optional("lang", m.Lang)
		w.Raw("body", cmp.Or(m.Body.trimmed(), "{}"))
	} else {
		w.Optional("lang", cmp.Or(m.Report.Lang, m.Lang))
		m.writeV2Report(w)
	}
	if len(m.Headers) > 0 { // Sorting allocates, even for none.
		for _, name := range slices.Sorted(maps.Keys(m.Headers)) {
			w.Member(name, m.Headers[name].trimmed())
		}
	}
}

func (m *Message) writeOrders(w *jsonx.Writer) {
	if m.Order > 0 {
		w.Int("sender_order", int64(m.Order))
	}
	if m.SentCount > 1 {
		w.Int("sent_count", int64(m.SentCount))
	}
	if m.Received == nil {
		return
	}
	w.Open("received_orders", '[')
	for _, r := range m.Received {
		w.Open("", '{')
		w.String("id", r.ID)
		w.Int("last", int64(r.Last))
		w.Open("gaps", '[')
		for _, gap := range r.Gaps {
			w.Int("", int64(gap))
		}
		w.Close(']')
		w.Close('}')
	}
	w.Close(']')
}
