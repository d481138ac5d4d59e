package catalog_test

import (
	"strings"
	"testing"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/problem/catalog"
)

func TestRender(t *testing.T) {
	type texts = map[string]string
	c, fee := sample(t), []string{"5"}
	for name, test := range map[string]struct {
		report problem.Report
		langs  string
		want   catalog.Text
	}{
		"its own text comes first": {
			problem.Report{Code: "e.p.pay", Comment: "{1} fehlen.", Args: fee, Lang: "de-AT"}, "de",
			catalog.Text{Lang: "de-AT", Text: "5 fehlen.", FixHint: "Andere Karte."},
		},
		"then its translation": {
			problem.Report{Code: "e.p.pay", Comment: "No.", Args: fee, Details: &problem.Details{Translations: texts{"fr": "Non.", "?": "x"}}}, "fr",
			catalog.Text{Lang: "fr", Text: "Non."},
		},
		"then the catalogue": {
			problem.Report{Code: "e.p.pay", Comment: "{1} unpaid.", Args: fee}, "de en",
			catalog.Text{Lang: "de", Text: "Zahlung von 5.", FixHint: "Andere Karte."},
		},
		"English before a language that is not wanted": {
			problem.Report{Code: "e.p.pay", Comment: "Maksu.", Args: fee, Lang: "fi"}, "ja",
			catalog.Text{Lang: "en", Text: "Payment of 5."},
		},
		"any language before none": {
			problem.Report{Code: "odd", Details: &problem.Details{Translations: texts{"sv": "Nej.", "fi": "Ei.", "de": ""}}}, "de",
			catalog.Text{Lang: "fi", Text: "Ei."},
		},
		"a prefix does not replace a specific text": {
			problem.Report{Code: "e.p.req.time.shut", Comment: "We shut at {1}.", Args: fee}, "de",
			catalog.Text{Text: "We shut at 5.", FixHint: "Schneller."},
		},
		"nor does a bare descriptor": {
			problem.Report{Code: "e.m.msg", Comment: "The date is missing."}, "de",
			catalog.Text{Text: "The date is missing."},
		},
		"nor a comment that lacks its arguments": {
			problem.Report{Code: "pay", Comment: "5 unpaid.", Literal: true, Lang: "en"}, "de",
			catalog.Text{Lang: "en", Text: "5 unpaid.", FixHint: "Andere Karte."},
		},
		"a prefix replaces its own English": {
			problem.Report{Code: "e.m.msg.odd", Comment: "Bad message."}, "de",
			catalog.Text{Lang: "de", Text: "Schlechte Nachricht."},
		},
		"a prefix stands in for no text": {
			problem.Report{Code: "e.m.msg.odd", Args: fee}, "de",
			catalog.Text{Lang: "de", Text: "Schlechte Nachricht., 5"},
		},
		"its own hint overrides": {
			problem.Report{Code: "e.p.req.time", Details: &problem.Details{FixHint: texts{"en": "Call us.", "da": "Ring."}}}, "de",
			catalog.Text{Lang: "de", Text: "Frist verpasst.", FixHint: "Call us."},
		},
		"arguments alone": {problem.Report{Code: "odd", Args: fee}, "de", catalog.Text{Text: "5"}},
	} {
		if got := c.Render(&test.report, strings.Fields(test.langs)...); got != test.want {
			t.Errorf("%s: got %#v; want %#v", name, got, test.want)
		}
	}
}

func TestATextIsSafeToPrint(t *testing.T) {
	var c *catalog.Catalog
	if got := c.Render(problem.New(problem.Expired, "\x1b[2J")).String(); got != `The message expired at \x1b[2J.` {
		t.Errorf("got %q", got)
	}
	if got := c.Render(nil); got != (catalog.Text{}) {
		t.Errorf("no report gives %#v", got)
	}
}
