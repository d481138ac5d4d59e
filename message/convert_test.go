package message_test

import (
	"strings"
	"testing"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// convert returns the converted message as its reader finds it.
func convert(t testing.TB, m *message.Message, to message.Dialect) (*message.Message, []string) {
	t.Helper()
	converted, lost := m.Convert(to)
	return decode(t, encode(t, converted)), lost
}

func TestConvertMovesTheThread(t *testing.T) {
	threaded := func(thread, rest string) string { return strings.Replace(aries(rest), `"thid":"t"`, thread, 1) }
	const flat, narrow = `"description":{"code":"shut"}`, `"description":{"code":"e.m.me"}`
	for _, c := range []struct {
		plaintext              string
		to                     message.Dialect
		thid, pthid, ack, lost string
	}{
		{v2(`"pthid":"t",`, `{"code":"e.p.me"}`), message.Aries, "t", "", "", ""},
		{v2(`"thid":"t",`, `{"code":"e.p.me"}`), message.Aries, "t", "", "", ""},
		{v2(`"pthid":"t","ack":["a"],`, `{"code":"e.m.me"}`), message.Aries, "t", "a", "", "the scope"},
		{v2(`"pthid":"t","ack":["a"],`, `{"code":"e.p.me"}`), message.Aries, "t", "", "", "ack"},
		{v2(`"pthid":"t","thid":"w",`, `{"code":"e.p.me"}`), message.Aries, "t", "", "", `own thread "w"`},
		{v2(`"ack":["a"],`, `{"code":"e.p.me"}`), message.Aries, "", "a", "", ""},
		{v2(`"thid":"t",`, `{"code":"e.p.me"}`), message.Iden3, "", "t", "", ""},
		{v2(`"pthid":"t","thid":"w",`, `{"code":"e.p.me"}`), message.Iden3, "w", "t", "", ""},
		{threaded(`"thid":"t"`, narrow), message.V2, "", "t", "", ""},
		{threaded(`"pthid":"t"`, narrow), message.V2, "", "t", "", ""},
		{threaded(`"thid":"r","pthid":"t"`, narrow), message.V2, "", "t", "", ""},
		{threaded(`"thid":"t","pthid":"a"`, narrow), message.V2, "", "t", "a", ""},
		{threaded(`"thid":"t","pthid":"invitation"`, flat), message.V2, "", "t", "", "parent thread"},
	} {
		m, lost := convert(t, decode(t, c.plaintext), c.to)
		same(t, c.plaintext, []string{m.Thid, m.Pthid, strings.Join(m.Ack, ",")}, []string{c.thid, c.pthid, c.ack})
		if c.lost == "" {
			same(t, "lost of "+c.plaintext, lost, nil)
		}
		mentions(t, lost, c.lost)
	}
}

func TestConvertWritesAStrictCode(t *testing.T) {
	for fields, want := range map[string]problem.Code{
		`"problem-code":"Out_of stock!"`:             "e.p.out-of-stock",
		`"problem-code":"shut","impact":"message"`:   "e.m.shut",
		`"problem-code":"e.pay.me","impact":"msg"`:   "e.pay.me",
		`"problem-code":"w.legal.age"`:               "w.p.legal.age",
		`"problem-code":"e.Pay_Now.me"`:              "e.p.me",
		`"problem-code":404,"impact":"connection"`:   "e.p.404",
		`"explain":"Shut","impact":"something else"`: "e.p.unspecified",
	} {
		m, _ := convert(t, decode(t, aries(fields)), message.V2)
		same(t, fields, m.Report.Code, want)
		same(t, "departures of "+fields, m.Departures, nil)
	}
}

func TestConvertKeepsTheTextOfEveryShape(t *testing.T) {
	for _, shape := range shapes {
		for _, to := range dialects {
			original := decode(t, shape.plaintext)
			m, _ := convert(t, original, to)
			same(t, shape.plaintext, []any{m.Dialect, m.Report.Text()}, []any{to, shape.text})
			same(t, "the original", original, decode(t, shape.plaintext))
		}
	}
}

func TestConvertNamesWhatAReportLoses(t *testing.T) {
	m, lost := convert(t, decode(t, `{"@type":"https://shop.example/sale/1.0/problem-report","@id":"r","~thread":{"thid":"t","goal":1},
		"description":{"code":"e.p.me","en":"Shut","de":"Zu"},"problem_items":["a"],"fix_hint":"Wait","who_retries":"me","where":"me",
		"impact":"connection","noticed_time":5,"tracking_uri":"urn:t","escalation_uri":"urn:h","~l10n":{"catalog":"urn:c"},"vendor":1}`), message.V2)
	same(t, "lost", lost, []string{
		`the protocol's own type "https://shop.example/sale/1.0/problem-report"`, `the impact "connection"`, "the translations of the text",
		"problem_items", "fix_hint", "who_retries", "where", "noticed_time", "tracking_uri", "the catalogues", `"goal" in ~thread`,
	})
	same(t, "body", m.Body, `{"code":"e.p.me","comment":"Shut","escalate_to":"urn:h","vendor":1}`)

	m, lost = convert(t, decode(t, v2(`"pthid":"t",`, `{"code":"w.p.me","comment":"Till {1}","args":["May"]}`)), message.Aries)
	same(t, "Aries", string(m.Plaintext), aries(`"description":{"code":"w.p.me","en":"Till May"}`))
	mentions(t, lost, "the warning")
	mentions(t, lost, "the arguments")
}

func TestConvertTakesAnOrdinaryMessageAsFarAsItCan(t *testing.T) {
	const attachments = `[{"id":"1","media_type":"text/plain","data":{"base64":"AA"}}]`
	original := busy(message.V2)
	original.To, original.PleaseAck, original.Body = []string{"did:a:2", "did:a:3"}, []string{"old", ""}, `{"n":1,"@id":"x"}`
	original.Headers = map[string]message.JSON{"attachments": attachments, "vendor": "1", "~vendor": "2"}

	m, lost := convert(t, original, message.Aries)
	same(t, "lost", lost, []string{
		"from", "to", "ack", "accept-lang", "please_ack for earlier messages",
		`the orders received from "did:a:2" after the first gap`, `the header "vendor"`, `the body's field "@id"`,
	})
	same(t, "~attach", m.Headers["~attach"], `[{"@id":"1","mime-type":"text/plain","data":{"base64":"AA"}}]`)

	m, lost = convert(t, m, message.V2)
	same(t, "lost on the way back", lost, nil)
	same(t, "headers", m.Headers, map[string]message.JSON{"attachments": attachments, "~vendor": "2"})
	same(t, "the rest", []any{m.Thid, m.Pthid, m.Order, m.Lang, m.Expires.Unix(), string(m.Body)}, []any{"t", "p", 2, "de", int64(120), `{"n":1}`})

	m, lost = convert(t, original, message.Iden3)
	same(t, "iden3", append(m.To, lost...), []string{"did:a:2", "every recipient but the first"})
}
