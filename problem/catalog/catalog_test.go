package catalog_test

import (
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/problem/catalog"
)

func files(texts map[string]string) fstest.MapFS {
	fsys := fstest.MapFS{}
	for name, text := range texts {
		fsys[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return fsys
}

func sample(t testing.TB) *catalog.Catalog {
	t.Helper()
	c, err := catalog.LoadFS(files(map[string]string{
		"de.yaml": `
lang: de
problems:
  msg: Schlechte Nachricht.
  req.time: {comment: Frist verpasst., fix_hint: Schneller.}
  pay: {comment: "Zahlung von {1}.", args: [amount], fix_hint: Andere Karte.}
  w.m.pay: Zahlung wackelt.
  request_not_accepted: Abgelehnt.`,
		"de-CH.yaml": "lang: de-CH\nproblems: {pay: Zahlig.}",
		"en.json":    `{"lang": "en", "problems": {"pay": "Payment of {1}.", "legal": "Ask a lawyer."}}`,
		"fr.yaml":    "lang: fr\nproblems: {pay: Paiement., pay.card: Carte., only: Seul.}",
		"pt-BR.yaml": "lang: pt-BR\nproblems: {pay: Pagamento.}",
		"zh.yaml":    "lang: zh-Hans\nproblems: {pay: 付款}",
	}), "*")
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestANilCatalogHasTheBuiltInEnglish(t *testing.T) {
	var c *catalog.Catalog
	for code, exact := range map[problem.Code]bool{problem.Expired: true, "e.p.me": true, "e.p.me.res.disk": false, "e.xfer.down": false} {
		want := catalog.Entry{Lang: "en", Comment: code.Comment(), Exact: exact}
		if got, ok := c.Lookup(code, "de"); !ok || got != want {
			t.Errorf("%s gives %+v; want %+v", code, got, want)
		}
	}
	for _, code := range []problem.Code{"", "e.", "e.p", "e.p.pay", "e.p.e.req", "..."} {
		if got, ok := c.Lookup(code); ok {
			t.Errorf("%q gives %+v", code, got)
		}
	}
}

func TestLookupTakesTheLongestPrefixThatTheReaderCanRead(t *testing.T) {
	c := sample(t)
	for code, want := range map[problem.Code]catalog.Entry{
		"e.p.req.time":         {Lang: "de", Comment: "Frist verpasst.", FixHint: "Schneller.", Exact: true},
		"w.wait.REQ.time.late": {Lang: "de", Comment: "Frist verpasst.", FixHint: "Schneller."},
		problem.Expired:        {Lang: "en", Comment: problem.Expired.Comment(), Exact: true},
		"e.p.req.timely":       {Lang: "en", Comment: problem.Code("req").Comment()},
		"e.p.pay.card":         {Lang: "de", Comment: "Zahlung von {1}.", FixHint: "Andere Karte."},
		"w.m.pay":              {Lang: "de", Comment: "Zahlung wackelt.", Exact: true},
		"w.m.pay.late":         {Lang: "de", Comment: "Zahlung wackelt."},
		"request_not_accepted": {Lang: "de", Comment: "Abgelehnt.", Exact: true},
		"e.p.legal":            {Lang: "en", Comment: "Ask a lawyer.", Exact: true},
		"e.p.only":             {},
	} {
		if got, ok := c.Lookup(code, "de"); got != want || ok != (want.Comment != "") {
			t.Errorf("%s gives %+v, %v; want %+v", code, got, ok, want)
		}
	}
}

func TestLookupTakesTheBestLanguage(t *testing.T) {
	c := sample(t)
	for langs, want := range map[string]string{
		"": "en", "ja": "en", "fr de": "fr", "ja de fr": "de", "en-GB de": "en", "af fr": "fr",
		"DE": "de", "de-AT": "de", "de-CH": "de-CH", "de_CH": "de-CH", "pt": "pt-BR", "pt-PT fr": "pt-BR",
		"zh-CN": "zh-Hans", "zh-TW": "en", "de-u-co-phonebk": "de",
		"* und x-own \x1b[0m 12 " + strings.Repeat("a-", 999) + " fr": "fr",
		strings.Repeat("ja ", 1000) + "fr":                            "en",
	} {
		if got, _ := c.Lookup("e.p.pay", strings.Fields(langs)...); got.Lang != want {
			t.Errorf("%.40q gives %s; want %s", langs, got.Lang, want)
		}
	}
}

func TestManyGoroutinesMayLookUp(t *testing.T) {
	c := sample(t)
	var readers sync.WaitGroup
	for _, code := range []problem.Code{"e.p.msg", "e.p.msg.x", "w.m.msg", "w.m.msg.y"} {
		readers.Go(func() {
			if got, _ := c.Lookup(code, "de"); got.Exact != (len(code.Descriptors()) == 1) {
				t.Errorf("%s gives %+v", code, got)
			}
		})
	}
	readers.Wait()
}

func FuzzLookup(f *testing.F) {
	c := sample(f)
	f.Add("e.p.req.time.x", "de-CH-1996-u-co-phonebk")
	f.Add("W..\xff", "i-klingon")
	f.Fuzz(func(t *testing.T, code, lang string) {
		got, ok := c.Lookup(problem.Code(code), lang)
		if ok != (got.Comment != "") || !ok && problem.Code(code).Comment() != "" {
			t.Errorf("got %+v, %v", got, ok)
		}
	})
}

func BenchmarkLookup(b *testing.B) {
	c := sample(b)
	for b.Loop() {
		c.Lookup("e.p.req.time.late", "de-AT", "fr")
	}
}
