package message_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

func TestDialectsAreDetected(t *testing.T) {
	for plaintext, want := range map[string]message.Dialect{
		"\uFEFF " + order(`"body":{}`) + "\r\n":                                    message.V2,
		order(`"to":"did:web:a"`):                                                  message.V2,
		order(`"~thread":{"thid":"t"},"body":{}`):                                  message.V2,
		order(`"to":"did:iden3:a","typ":"application/didcomm-plain+json"`):         message.V2,
		order(`"to":"did:polygonid:a"`):                                            message.Iden3,
		order(`"to":"did:web:a","typ":"application/iden3-zkp-json"`):               message.Iden3,
		order(`"~thread":{"thid":"t"},"typ":"application/iden3comm-plain-json"`):   message.Aries,
		`{"@id":"m","@type":"https://shop.example/sale/1.0/order","body":{"n":1}}`: message.Aries,
	} {
		same(t, plaintext, decode(t, plaintext).Dialect, want)
	}
}

func TestHeadersAreReadAsTheyWereMeant(t *testing.T) {
	noon := time.Date(2031, 3, 4, 12, 0, 0, 0, time.UTC)
	expires := func(m *message.Message) any { return m.Expires }
	ack := func(m *message.Message) any { return m.Ack }
	pleaseAck := func(m *message.Message) any { return m.PleaseAck }
	for _, c := range []struct {
		header string
		get    func(*message.Message) any
		want   any
	}{
		{`"expires_time":"1930392000"`, expires, noon},
		{`"expires_time":1930392000250`, expires, noon},
		{`"expires_time":"2031-03-04T13:00:00.5+01:00"`, expires, noon},
		{`"expires_time":"2031-03-04 12:00:00 UTC"`, expires, noon},
		{`"expires_time":"0001-01-01T00:00:00Z"`, expires, time.Time{}},
		{`"ack":"a"`, ack, []string{"a"}},
		{`"ack":"[\"a\",\"b\"]"`, ack, []string{"a", "b"}},
		{`"please_ack":true`, pleaseAck, []string{""}},
		{`"please_ack":["receipt"]`, pleaseAck, []string{""}},
		{`"sender_order":"3"`, func(m *message.Message) any { return m.Order }, 3},
		{`"body":"{\"n\":1}"`, func(m *message.Message) any { return m.Body }, message.JSON(`{"n":1}`)},
	} {
		m := decode(t, order(c.header))
		same(t, c.header, c.get(m), c.want)
		same(t, "departures of "+c.header, len(m.Departures), 1)
	}
}

func TestEachOrdinaryFormOfATimeIsRead(t *testing.T) {
	noon := time.Date(2031, 3, 4, 12, 0, 0, 0, time.UTC)
	expires := func(text string) (*message.Message, error) {
		return message.Decode([]byte(`{"@id":"m","@type":"https://example.com/shop/1.0/order","~timing":{"expires_time":`+text+`}}`), message.Limits{})
	}
	for want, texts := range map[time.Time][]string{
		noon: {
			`"2031-03-04T20:00+0800"`, `"2031-03-04T20+08"`, `"20310304T120000Z"`, `"2031-03-04t12:00:00z"`, `"2031-03-04T12:00:00,000Z"`,
			`"2031-03-04 12:00Z"`, `"2031-03-04 13:00:00 +0100"`, `"2031-03-04T13:00:00+01:00[Europe/Paris]"`, `"2031-03-04T11:59:60Z"`,
			`"2031-03-04 12:00:00 +0000 UTC"`, `"2031-03-03T24:00-12:00"`,
		},
		{}: {`""`, `" "`, `0`, `"0"`, `null`},
	} {
		for _, text := range texts {
			if m, err := expires(text); err != nil || !m.Expires.Equal(want) {
				t.Errorf("%s: got %v and %v, want %v", text, m, err, want)
			}
		}
	}
	for _, text := range []string{`"2031-02-30"`, `"2031-03-04T25:00Z"`, `"2031-03-04T12:00+99"`, `"04/03/2031"`} {
		if _, err := expires(text); !errors.Is(err, problem.InvalidHeader) {
			t.Errorf("%s: got %v, want an invalid header", text, err)
		}
	}
}

func TestHalfASurrogatePairSpoilsOneCharacter(t *testing.T) {
	m := decode(t, order(`"body":{"cut":"a\ud83d","low":"\uDE00b","whole":"\ud83d\ude00","text":"\\ud83d"}`))
	var body map[string]string
	same(t, "error", m.Body.Decode(&body), nil)
	same(t, "body", body, map[string]string{"cut": "a\ufffd", "low": "\ufffdb", "whole": "\U0001f600", "text": `\ud83d`})
	mentions(t, m.Departures, "surrogate")
}

func TestWhereIsWrittenAsTheRFCSpellsIt(t *testing.T) {
	for read, want := range map[string]string{"other-cloud": `"where":"other - cloud"`, "me": `"where":"me"`, "edge": `"where":"edge"`} {
		mentions(t, []string{encode(t, decode(t, aries(`"description":{"code":"shut"},"where":"`+read+`"`)))}, want)
	}
}

func TestAHeaderThatDoesNotMatterIsOnlyADeparture(t *testing.T) {
	for _, name := range []string{"to", "from", "lang", "typ", "accept-lang", "created_time", "please_ack", "ack", "sent_count"} {
		for _, value := range []string{`true`, `{"a":1}`, `[1,{}]`} {
			header := `"` + name + `":` + value
			mentions(t, decode(t, order(header)).Departures, name)
			mentions(t, decode(t, v2(header+",", `{"code":"e.p.me"}`)).Departures, name)
		}
	}
}

func TestABadHeaderThatMattersSpoilsOnlyAnOrdinaryMessage(t *testing.T) {
	for _, header := range []string{
		`"thid":{}`, `"pthid":7`, `"expires_time":"soon"`, `"sender_order":1.5`, `"sender_order":1e30`, `"~thread":[]`,
		`"received_orders":3`, `"received_orders":[{"id":"a","last":"x"}]`, `"received_orders":[{"id":"a","last":2,"gaps":1}]`,
	} {
		if _, err := message.Decode([]byte(order(header+`,"body":{}`)), message.Limits{}); !errors.Is(err, problem.InvalidHeader) {
			t.Errorf("%s: %v", header, err)
		}
		m := decode(t, v2(header+",", `{"code":"e.p.me"}`))
		mentions(t, m.Departures, strings.Split(header, `"`)[1]+" is not")
		same(t, header, []any{m.Report.Code, m.Order, m.Received == nil}, []any{problem.Code("e.p.me"), 0, true})
	}
}

func TestWhatCannotBeReadSaysWhy(t *testing.T) {
	for plaintext, want := range map[string]string{
		``:                            "malformed",
		`{"id":"m"`:                   "malformed",
		"{\"id\":\"\xff\"}":           "malformed",
		order(`"id":"n"`):             "duplicate key",
		`[]`:                          "not a JSON object",
		`{"id":"m"}`:                  "no type",
		`{"@type":"a/1.0/b"}`:         "no @id",
		order(`"body":[]`):            "body is not",
		v2("", `{}`):                  "neither a code nor a text",
		v2(`"pthid":"\u0000",`, `{}`): "NUL",

		`{"protected":"e30","iv":"","ciphertext":"AA","to":1}`: "unpack it first",
		`{"payload":"e30","signatures":[]}`:                    "unpack it first",
		`eyJhIjoxfQ.e30.AA`:                                    "unpack it first",
		`"eyJhIjoxfQ..AA.AA.AA"`:                               "unpack it first",
	} {
		_, err := message.Decode([]byte(plaintext), message.Limits{})
		if typed, ok := errors.AsType[*problem.Error](err); !ok || !strings.Contains(typed.Error(), want) {
			t.Errorf("%s: got %v, want %q", plaintext, err, want)
		}
	}
}
