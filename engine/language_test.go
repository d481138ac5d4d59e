package engine_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/trace"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/problem/catalog"
	"github.com/parley-engine/parley/threads"
)

func french(c *engine.Config) {
	c.Catalog = must(catalog.Parse("fr.yaml", []byte(`{lang: fr, problems: {legal: {comment: Interdit., fix_hint: Voyez un avocat.}}}`)))
}

func TestAReportIsWrittenInTheLanguageThatTheThreadsPeerLastAskedFor(t *testing.T) {
	a, b := pair(t, load("college"), configure(french))
	comment := func() string {
		m := decode(b.report("w.p.legal"))
		return m.Lang + ": " + m.Report.Comment
	}
	a.play("apply")
	equal(t, comment(), ": Failed for legal reasons.")
	a.ok(a.try(engine.Draft{Name: "letter", AcceptLang: []string{"de", "fr-CA"}}))
	a.play("letter")
	equal(t, comment(), "fr: Interdit.")
	a.ok(a.try(engine.Draft{Name: "letter", AcceptLang: []string{"ja"}}))
	a.flush()
	equal(t, comment(), "en: Failed for legal reasons.")
}

func TestAnAriesReportHasThePeersLocaleAndAlwaysEnglish(t *testing.T) {
	a, b := pair(t, load("college", speaking(message.Aries)), configure(french))
	a.ok(a.try(engine.Draft{Name: "apply", Lang: "fr"}))
	a.flush()
	for code, want := range map[problem.Code]string{
		"w.p.legal":   `"description":{"code":"w.p.legal","en":"Failed for legal reasons.","fr":"Interdit."},"~l10n":{"locale":"fr"},"fix_hint":{"fr":"Voyez un avocat."}}`,
		"w.p.unheard": `"description":{"code":"w.p.unheard","en":"w.p.unheard"}}`,
	} {
		if got := string(b.report(code).Plaintext); !strings.HasSuffix(got, want) {
			t.Errorf("wrote %s", got)
		}
	}
}

func TestAGoErrorsTextNeverReachesThePeer(t *testing.T) {
	secret := errors.New("password hunter2 is wrong")
	for _, refusal := range []error{errors.Join(secret, problem.New("e.m.me")), problem.ReportOf(secret)} {
		a, b := pair(t, load("college"), handle("college", "apply", func(*engine.Step, *ledger) error { return refusal }))
		report := b.get(a.send("apply")).Sent[0]
		equal(t, strings.Contains(string(report.Plaintext), "hunter2"), false)
		remote, _ := errors.AsType[*problem.Error](a.get(report).Events[0].Err())
		equal(t, remote.Remote, true)
	}
}

func TestASlowTraceEndpointDelaysNoThread(t *testing.T) {
	posted, release := make(chan string), make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		posted <- string(must(io.ReadAll(r.Body)))
		<-release
	}))
	defer server.Close()
	tracer := must(trace.New(trace.Config{Allowed: []string{server.URL}, Policy: func(context.Context, trace.Request) bool { return true }}))
	a, b := pair(t, load("college"), configure(func(c *engine.Config) { c.Trace = tracer.Trace }))

	a.ok(a.try(engine.Draft{Name: "apply", Headers: map[string]message.JSON{"trace": must(message.Marshal(server.URL))}}))
	a.play("submit")
	b.want("active checking: apply submit")
	equal(t, strings.Contains(<-posted, `"pthid":"t1"`), true)
	close(release)
	equal(t, tracer.Close(t.Context()), nil)
}

func TestAReportSaysWhichLanguagesWeRead(t *testing.T) {
	a, b := pair(t, load("college"), configure(func(c *engine.Config) { c.Langs = []string{"de", "en"} }))
	a.play("apply")
	same(t, decode(b.report("w.m.faint")).AcceptLang)
	badLang := decode(b.report("w.msg.bad-lang"))
	equal(t, badLang.Report.Code, "w.msg.bad-lang")
	same(t, badLang.AcceptLang, "de", "en")

	b.ok(b.eng.Report(t.Context(), b.key, &problem.Report{Code: "w.m.faint", AcceptLang: []string{"fr"}}))
	a.flush()
	same(t, a.heard(threads.EventWarning)[2].Message.Report.AcceptLang, "fr")
	a.inStep("active documents: apply", "active collecting: apply")
}

func TestAReportInAnotherLanguageHasNoEnglishArguments(t *testing.T) {
	_, b := pair(t, load("college", unsequenced), configure(func(c *engine.Config) {
		c.Catalog = must(catalog.Parse("de.yaml", []byte(`{lang: de, problems: {req.unexpected-message: {comment: "{1} passt nicht zu {2}."}}}`)))
	}))
	b.raw(alice, messageJSON(thid, "apply", `"accept-lang":["de"]`))
	m := decode(b.raw(alice, messageJSON("m", "payment")).Sent[0])
	equal(t, m.Lang, "de")
	same(t, m.Report.Args, "payment", "collecting")
}
