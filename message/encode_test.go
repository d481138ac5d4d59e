package message_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

var dialects = []message.Dialect{message.V2, message.Aries, message.Iden3}

// busy returns a message with every header set.
func busy(dialect message.Dialect) *message.Message {
	return &message.Message{
		Dialect: dialect, ID: "m", Type: "https://shop.example/sale/1.0/order", Thid: "t", Pthid: "p",
		From: "did:a:1", To: []string{"did:a:2"}, Created: time.Unix(60, 0), Expires: time.Unix(120, 0),
		Order: 2, SentCount: 2, Received: []message.ReceivedOrders{{ID: "did:a:2", Last: 4, Gaps: []int{3}}},
		Ack: []string{"a"}, PleaseAck: []string{""}, Lang: "de", AcceptLang: []string{"nl"}, Body: `{"n":1}`,
	}
}

func TestEachDialectHasItsForm(t *testing.T) {
	const rest = `"created_time":60,"expires_time":120,"sender_order":2,"sent_count":2,` +
		`"received_orders":[{"id":"did:a:2","last":4,"gaps":[3]}],"ack":["a"],"please_ack":[""],"accept-lang":["nl"],"lang":"de","body":{"n":1}}`
	const start = `"type":"https://shop.example/sale/1.0/order","thid":"t","pthid":"p","from":"did:a:1",`
	for dialect, want := range map[message.Dialect]string{
		message.V2:    `{"id":"m",` + start + `"to":["did:a:2"],` + rest,
		message.Iden3: `{"id":"m","typ":"application/iden3comm-plain-json",` + start + `"to":"did:a:2",` + rest,
		message.Aries: `{"@type":"https://shop.example/sale/1.0/order","@id":"m",` +
			`"~thread":{"thid":"t","pthid":"p","sender_order":1,"received_orders":{"did:a:2":1},"sent_count":2},` +
			`"~timing":{"out_time":"1970-01-01T00:01:00Z","expires_time":"1970-01-01T00:02:00Z"},` +
			`"~please_ack":{"on":["RECEIPT"]},"n":1,"~l10n":{"locale":"de"}}`,
	} {
		same(t, string(dialect), encode(t, busy(dialect)), want)
		same(t, "departures", decode(t, want).Departures, nil)
	}
}

func TestWhatWeWroteIsWrittenAgainByteForByte(t *testing.T) {
	details := &problem.Details{
		Translations: map[string]string{"en": "Shut", "da": "Lukket"}, FixHint: map[string]string{"nl": "Wacht", "de": "Warte"},
		Items: []problem.Item{{Key: "a", Value: "1", IsJSON: true}, {Value: "b"}}, WhoRetries: problem.You, Impact: problem.ImpactThread,
		Where: problem.Where{Party: problem.Me, Place: "edge"}, Noticed: time.UnixMilli(1500), TrackingURI: "urn:t", Catalogs: []string{"urn:c"},
	}
	reports := []*problem.Report{
		nil,
		{Code: "e.p.me"},
		{Code: "e.p.me", Comment: "Till {1}", Args: []string{"May", "June"}, EscalateTo: "urn:h"},
		{Code: "e.p.me", Comment: "Set {1}", Literal: true, Lang: "en"},
		{Code: "e.p.me", Comment: "Dicht", Lang: "nl", Details: details},
		{Code: "e.p.me", Comment: "Shut", Details: &problem.Details{Catalogs: []string{"urn:c"}, Impact: "thread", UpperCase: true}},
		{Code: "e.p.me", Details: details},
	}
	for _, dialect := range dialects {
		for _, report := range reports {
			for _, lang := range []string{"", "de"} {
				m := busy(dialect)
				m.Lang, m.Body = lang, ` {"~note": [1, 2], "n": 1.0} `
				m.Headers = map[string]message.JSON{"@context": `"c"`, "extra": ` { } `, "~zone": "null"}
				if m.Report = report; report != nil {
					m.Type = message.ReportType
				}
				written := encode(t, m)
				same(t, "written again", encode(t, decode(t, written)), written)
			}
		}
	}
}

func TestWhatWeDoNotKnowComesThroughUntouched(t *testing.T) {
	const odd = `[ {"big": 12345678901234567890, "s": "\u00e9"} ]`
	for _, plaintext := range []string{
		order(`"attachments":` + odd),
		v2(`"vendor":`+odd+",", `{"code":"e.p.me"}`),
		v2("", `{"code":"e.p.me","vendor":`+odd+`}`),
		v2("", `{"code":"e.p.me","problem_items":`+odd+`}`),
		aries(`"~vendor":` + odd),
		aries(`"logs~attach":` + odd),
		aries(`"~timing":{"vendor":` + odd + `}`),
		aries(`"~l10n":{"locale":"de","vendor":` + odd + `}`),
		`{"@type":"a/1.0/b","@id":"m","~thread":{"thid":"t","vendor":` + odd + `}}`,
	} {
		same(t, plaintext, strings.Count(encode(t, decode(t, plaintext)), odd), 1)
	}
}

func TestEncodeRefusesWhatWouldNotBeAMessage(t *testing.T) {
	for name, spoil := range map[string]func(*message.Message){
		"dialect":     func(m *message.Message) { m.Dialect = "morse" },
		"id":          func(m *message.Message) { m.ID = "" },
		"type":        func(m *message.Message) { m.Type = "order" },
		"body":        func(m *message.Message) { m.Body = `{"n":` },
		"array body":  func(m *message.Message) { m.Body = `[]` },
		"report body": func(m *message.Message) { m.Report, m.Body = problem.New("e.p.me"), `{"n":` },
		"header":      func(m *message.Message) { m.Headers = map[string]message.JSON{"x": `1,"id":2`} },
		"clash":       func(m *message.Message) { m.Headers = map[string]message.JSON{"@type": `"x"`} },
		"item": func(m *message.Message) {
			m.Report = &problem.Report{Details: &problem.Details{Items: []problem.Item{{Value: "]", IsJSON: true}}}}
		},
	} {
		for _, dialect := range dialects {
			m := busy(dialect)
			spoil(m)
			if _, err := m.Encode(message.Limits{}); !errors.As(err, new(*problem.Error)) {
				t.Errorf("%s in %s: %v", name, dialect, err)
			}
		}
	}
}
