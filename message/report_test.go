package message_test

import (
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
)

// shapes holds a report for each kind of departure.
var shapes = []struct{ plaintext, code, text, departure string }{
	{v2(`"pthid":"t",`, `{"code":"e.p.me","comment":"{2} of {1}, {3}","args":["a",7]}`), "e.p.me", "7 of a, ?", ""},
	{v2(`"pthid":"t",`, `{"code":"e.p.me","comment":"Full {1}","args":[null,{"a": 1},true]}`), "e.p.me", `Full ?, {"a":1}, true`, ""},
	{aries(`"description":{"code":"shut","en":"Set {1}"}`), "shut", "Set {1}", ""},
	{aries(`"description":{"code":"shut","de":"Zu","en-GB":"Shut"}`), "shut", "Shut", ""},
	{aries(`"description":{"code":"shut","de":"Zu","nl":"Dicht"},"~l10n":{"locale":"nl"}`), "shut", "Dicht", ""},
	{aries(`"description":{"code":"shut","message":"Shut"}`), "shut", "Shut", ""},
	{aries(`"description":{"code":"shut","en":"Shut"},"comment":"Trace"`), "shut", "Shut", ""},
	{aries(`"description":{"code":"shut"},"description~l10n":{"code":"other","de":"Zu"}`), "shut", "", ""},

	{v2(`"thid":"t",`, `{"code":"e.p.me"}`), "e.p.me", "", "no pthid"},
	{v2(`"pthid":"r",`, `{"code":"e.p.me"}`), "e.p.me", "", "its own id"},
	{v2(`"pthid":"?",`, `{"code":"e.p.me"}`), "e.p.me", "", "placeholder"},
	{v2("", `{"code":"e.p.me","pthid":"t"}`), "e.p.me", "", "pthid is misplaced"},
	{v2("", `{"code":"e.legal.ban"}`), "e.legal.ban", "", "no scope"},
	{v2("", `{"code":"e.p.Out_Of_Stock"}`), "e.p.Out_Of_Stock", "", "kebab-case"},
	{v2("", `{"code":503,"message":"Shut"}`), "503", "Shut", "a number"},
	{v2("", `{"errorCode":"shut","reason":"Shut"}`), "shut", "Shut", `code is in "errorCode"`},
	{v2("", `{"error":{"code":"shut","message":"Shut"}}`), "shut", "Shut", `code is in "error.code"`},
	{v2("", `{"code":"shut","comment":"","explain":"Shut"}`), "shut", "Shut", `text is in "explain"`},
	{v2("", `{"description":{"code":"shut","en":"Shut"}}`), "shut", "Shut", `code is in "description.code"`},
	{v2("", `{"code":"shut","comment":{"en":"Shut"}}`), "shut", "Shut", "comment is not a string"},
	{v2("", `{"code":"shut","comment":["We are","shut"]}`), "shut", "We are shut", "comment is not a string"},
	{v2("", `{"code":"shut","comment":42}`), "shut", "42", "comment is not a string"},
	{v2("", `{"code":"shut","comment":false}`), "shut", "", "comment is not a string"},
	{v2("", `{"code":["shut"],"comment":"Shut"}`), "", "Shut", "no code"},
	{v2("", `{"code":"shut","comment":"Till {1}","args":9}`), "shut", "Till 9", "args is not an array"},
	{v2("", `{"code":"shut","comment":"Till {1}","args":"[\"May\"]"}`), "shut", "Till May", "JSON inside a string"},
	{v2("", `{"code":"shut","comment":"Shut","args":{"till":9}}`), "shut", "Shut", "args is an object"},
	{v2("", `{"code":"shut","escalateTo":"desk@shop.example"}`), "shut", "", "for escalate_to"},
	{v2("", `{"code":"shut","escalate_to":[1]}`), "shut", "", "escalate_to is not a string"},
	{v2("", `"{\"code\":\"shut\"}"`), "shut", "", "JSON inside a string"},
	{v2("", `"Shut"`), "", "Shut", "body is not an object"},
	{v2(`"code":"shut","comment":"Shut",`, `null`), "shut", "Shut", "sorter"},
	{`{"type":"https://shop.example/sale/1.0/problem-report","body":{"code":"e.m.me"}}`, "e.m.me", "", "not of report-problem/2.0"},

	{aries(`"description":"Shut"`), "", "Shut", "description is not an object"},
	{aries(`"description":"Shut","~l10n":{"locale":"code"}`), "", "Shut", "no code"},
	{aries(`"description":"{\"code\":\"shut\",\"en\":\"Shut\"}"`), "shut", "Shut", "JSON inside a string"},
	{aries(`"description":{"code":0,"en":null},"comment":"Shut"`), "0", "Shut", "a number"},
	{aries(`"description":{"code":"We are shut"}`), "We are shut", "", "prose"},
	{aries(`"description":{"code":"shut"},"description~l10n":{"de":"Zu"},"comment":"Shut"`), "shut", "Shut", `text is in "comment"`},
	{aries(`"comment":"Shut","comment~l10n":{"code":"shut"}`), "shut", "Shut", `code is in "comment~l10n.code"`},
	{aries(`"problem_code":"shut","explain":"Shut"`), "shut", "Shut", `code is in "problem_code"`},
	{aries(`"explain_ltxt":"Shut"`), "", "Shut", "no code"},
	{aries(`"body":{"code":"e.p.me","comment":"Till {1}","args":["May"]}`), "e.p.me", "Till May", `code is in "code"`},
	{aries(`"description":{"code":"shut"},"impact":{"Thread":{}},"where":1,"~timing":"now"`), "shut", "", "impact is not a string"},
	{aries(`"description":{"code":"shut"},"noticed_time":"today"`), "shut", "", "noticed_time is not a time"},
	{aries(`"description":{"code":"shut"},"who_retries":"anyone"`), "shut", "", "unknown value"},
	{aries(`"description":null`), "", "", "no code"},
	{`{"@type":"did:sov:1;spec/sale/1.0/problem_report","explain":"Shut"}`, "", "Shut", "names no thread"},
	{`{"id":"r","type":"a/1.0/problem-report","~thread":{"thid":"t"},"to":"b","explain":"Shut"}`, "", "Shut", "v2 headers beside"},
}

func TestEveryShapeGivesItsCodeAndText(t *testing.T) {
	for _, shape := range shapes {
		m := decode(t, shape.plaintext)
		same(t, shape.plaintext, []string{string(m.Report.Code), m.Report.Text()}, []string{shape.code, shape.text})
		if shape.departure == "" {
			same(t, "departures of "+shape.plaintext, m.Departures, nil)
		} else {
			mentions(t, m.Departures, shape.departure)
		}
	}
}

func TestAReportsIDsAreFoundWhereverTheyStand(t *testing.T) {
	for _, plaintext := range []string{
		`{"@type":"a/1.0/problem-report","id":"1","thid":"2"}`,
		`{"@type":"a/1.0/problem-report","@id":1,"~thread":"2"}`,
		`{"@type":"a/1.0/problem-report","@id":"1","~thread":"{\"thid\":\"2\"}"}`,
		`{"type":"a/1.0/problem-report","@id":"1","~thread":{"thid":2},"body":{"code":"x"}}`,
		`{"type":"a/1.0/problem-report","id":"1","threadId":"2","body":{"code":"x"}}`,
	} {
		m := decode(t, plaintext)
		same(t, plaintext, []string{m.ID, m.Thid}, []string{"1", "2"})
	}
}

func TestAReportWithoutAnIDIsKnownAgain(t *testing.T) {
	const plaintext = `{"@type":"a/1.0/problem-report","explain":"Shut"}`
	id := decode(t, plaintext).ID
	if id != decode(t, plaintext).ID || id == decode(t, strings.Replace(plaintext, "Shut", "Gone", 1)).ID {
		t.Errorf("the id %q does not follow the text", id)
	}
}

func TestEveryFieldOfRFC0035SurvivesInEverySpelling(t *testing.T) {
	noticed := problem.Details{Noticed: time.Date(2031, 3, 4, 12, 0, 0, 0, time.UTC)}
	hint := problem.Details{FixHint: map[string]string{"en": "Wait"}}
	hints := problem.Details{FixHint: map[string]string{"en": "Wait", "de": "Warte"}}
	item := problem.Details{Items: []problem.Item{{Key: "day", Value: "Sunday"}}}
	catalog := problem.Details{Catalogs: []string{"urn:c"}}
	for field, want := range map[string]problem.Details{
		`"problem_items":[{"day":"Sunday"}]`:          item,
		`"problem-items":{"day":"Sunday"}`:            item,
		`"problem_items":["Sunday",{"hours":[9, 5]}]`: {Items: []problem.Item{{Value: "Sunday"}, {Key: "hours", Value: "[9,5]", IsJSON: true}}},

		`"fix_hint":{"en":"Wait","de":"Warte"}`:                 hints,
		`"fix-hint":"Wait","fix-hint~l10n":{"de":"Warte"}`:      hints,
		`"fix-hint-ltxt":"Wait"`:                                hint,
		`"fixHint":{"en":"Wait"}`:                               hint,
		`"who_retries":"both"`:                                  {WhoRetries: problem.Both},
		`"who-retries":"None"`:                                  {WhoRetries: problem.None},
		`"impact":"msg"`:                                        {Impact: problem.ImpactMessage},
		`"impact":"CONNECTION","where":"EDGE"`:                  {Impact: problem.ImpactConnection, Where: problem.Where{Place: "edge"}, UpperCase: true},
		`"where":"Other - agency"`:                              {Where: problem.Where{Party: problem.Other, Place: "agency"}},
		`"where":"you-wire"`:                                    {Where: problem.Where{Party: problem.You, Place: "wire"}},
		`"where":"mediator"`:                                    {Where: problem.Where{Place: "mediator"}},
		`"noticed_time":"2031-03-04 12:00:00Z"`:                 noticed,
		`"time-noticed":"2031-03-04T12:00Z"`:                    noticed,
		`"noticed_time":1930392000`:                             noticed,
		`"noticed_time":"2031-03-04"`:                           {Noticed: noticed.Noticed.Add(-12 * time.Hour)},
		`"noticed_time":"2031-03-04T12:00:00.123456"`:           {Noticed: noticed.Noticed.Add(123 * time.Millisecond)},
		`"tracking-uri":"urn:t"`:                                {TrackingURI: "urn:t"},
		`"tracking_uri":"urn:t"`:                                {TrackingURI: "urn:t"},
		`"@msg_catalog":"urn:c"`:                                catalog,
		`"~l10n":{"catalog":"urn:c"}`:                           catalog,
		`"~i10n":{"catalogs":["urn:c","urn:c"]}`:                catalog,
		`"description~l10n":{"locale":"en","catalog":"urn:c"}`:  catalog,
		`"description~l10n":{"de":"Zu"}`:                        {Translations: map[string]string{"de": "Zu"}},
		`"comment":"Shut","comment~l10n":{"de":"Zu","code":""}`: {Translations: map[string]string{"de": "Zu"}},
	} {
		for _, help := range []string{"escalation-uri", "escalation_uri"} {
			m := decode(t, aries(`"description":{"code":"shut"},"`+help+`":"urn:h",`+field))
			for _, r := range []*problem.Report{m.Report, decode(t, encode(t, m)).Report} {
				same(t, field, r.Details, &want)
				same(t, help, r.EscalateTo, "urn:h")
			}
		}
	}
}
