package message

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
)

// Convert returns a copy of m in another dialect, and a list in words of what the
// copy has lost. It does not change m. A report for V2 or Iden3 always gets a
// code that fits the grammar and has a scope, even if it was in that dialect.
//
// Any other message keeps its type and body, which only its protocol could
// translate. An unknown dialect is for [Message.Encode] to refuse.
func (m *Message) Convert(to Dialect) (*Message, []string) {
	c := conversion{m: m.clone(), fromAries: m.Dialect == Aries}
	c.m.Dialect, c.m.Departures, c.m.Plaintext = cmp.Or(to, V2), nil, ""
	if m.Report != nil {
		c.report()
	}
	switch {
	case to == Aries && !c.fromAries:
		c.headersToAries()
	case to != Aries && c.fromAries:
		c.headersFromAries()
	}
	if to == Iden3 && len(c.m.To) > 1 {
		c.lose("every recipient but the first")
		c.m.To = c.m.To[:1]
	}
	if r := c.m.Report; r != nil {
		r.Pthid, r.Ack = c.m.Pthid, c.m.Ack
	}
	return c.m, c.lost
}

type conversion struct {
	m         *Message // The copy.
	fromAries bool
	lost      []string
}

func (c *conversion) lose(format string, args ...any) {
	c.lost = append(c.lost, fmt.Sprintf(format, args...))
}

func (c *conversion) loseIf(had bool, what string) {
	if had {
		c.lost = append(c.lost, what)
	}
}

func (m *Message) clone() *Message {
	c := *m
	c.To, c.AcceptLang = slices.Clone(m.To), slices.Clone(m.AcceptLang)
	c.Ack, c.PleaseAck = slices.Clone(m.Ack), slices.Clone(m.PleaseAck)
	c.Headers, c.Received = maps.Clone(m.Headers), slices.Clone(m.Received)
	for i, r := range c.Received {
		c.Received[i].Gaps = slices.Clone(r.Gaps)
	}
	if m.Report == nil {
		return &c
	}
	r := *m.Report
	c.Report, r.Args = &r, slices.Clone(r.Args)
	if r.Details != nil {
		d := *r.Details
		d.Translations, d.FixHint = maps.Clone(d.Translations), maps.Clone(d.FixHint)
		d.Items, d.Catalogs = slices.Clone(d.Items), slices.Clone(d.Catalogs)
		r.Details = &d
	}
	return &c
}

func (c *conversion) headersToAries() {
	m := c.m
	c.loseIf(m.From != "", "from")
	c.loseIf(len(m.To) > 0, "to")
	c.loseIf(len(m.Ack) > 0, "ack")
	c.loseIf(len(m.AcceptLang) > 0, "accept-lang")
	m.From, m.To, m.Ack, m.AcceptLang = "", nil, nil, nil

	isOther := func(id string) bool { return id != "" && id != m.ID }
	c.loseIf(slices.ContainsFunc(m.PleaseAck, isOther), "please_ack for earlier messages")
	if m.PleaseAck = slices.DeleteFunc(m.PleaseAck, isOther); len(m.PleaseAck) > 0 {
		m.PleaseAck = []string{""}
	}
	for i, r := range m.Received {
		if len(r.Gaps) > 0 {
			c.lose("the orders received from %s after the first gap", plain.Quote(r.ID))
			m.Received[i] = ReceivedOrders{ID: r.ID, Last: r.Seen()}
		}
	}
	c.moveAttachments("attachments", "~attach")
	// A plain header would pass for a field of the message.
	c.dropHeaders(func(name string) bool { return !isDecorator(name) || isOwnDecorator(name) })
	c.dropFields(func(name string) bool {
		_, taken := m.Headers[name]
		if taken = taken || isOwnDecorator(name); taken {
			c.lose("the body's field %s", plain.Quote(name))
		}
		return taken
	})
}

func (c *conversion) headersFromAries() {
	m := c.m
	for _, at := range []*time.Time{&m.Created, &m.Expires} {
		if at.Nanosecond() != 0 {
			c.lose("the fraction of a second in %s", at.UTC().Format(ariesTime))
			*at = at.Truncate(time.Second)
		}
	}
	for _, name := range []string{"~thread", "~timing", "~l10n"} {
		for part := range members(m.Headers[name]) {
			// The locale is Lang, and a report answers for its own catalogues.
			if name != "~l10n" || part != "locale" && (m.Report == nil || !isLocaleSetting(part)) {
				c.lose("%s in %s", plain.Quote(part), name)
			}
		}
		delete(m.Headers, name)
	}
	c.moveAttachments("~attach", "attachments")
	c.dropHeaders(func(name string) bool { return isHeader(name) || isOwnDecorator(name) })
}

// isOwnDecorator reports whether the Aries dialect writes the name from a field of [Message].
func isOwnDecorator(name string) bool {
	return slices.Contains([]string{"@id", "@type", "~thread", "~timing", "~please_ack", "~l10n"}, name)
}

func (c *conversion) dropHeaders(drop func(name string) bool) {
	for _, name := range slices.Sorted(maps.Keys(c.m.Headers)) {
		if drop(name) {
			c.lose("the header %s", plain.Quote(name))
			delete(c.m.Headers, name)
		}
	}
}

// dropFields leaves a body that is malformed as it is, for Encode to refuse.
func (c *conversion) dropFields(drop func(name string) bool) {
	body, changed := jsonx.Writer("{"), false
	for name, value := range members(c.m.Body) {
		if drop(name) {
			changed = true
			continue
		}
		body.Member(name, value)
	}
	if changed {
		c.m.Body = JSON(body) + "}"
	}
}
