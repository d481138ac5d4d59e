package main

import (
	"errors"
	"fmt"
	"go/parser"
	"go/token"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/threads"
)

// An applicant writes its messages by hand.
type applicant struct {
	t       *testing.T
	self    *keys.Identity
	college *did.Document
}

func newApplicant(t *testing.T, college, address string) applicant {
	self, err := keys.Generate(did.Peer2, did.Service{Type: did.V2, Endpoint: "http://" + address})
	doc, docErr := did.Resolve(college)
	must(t, errors.Join(err, docErr))
	return applicant{t, self, doc}
}

func (a applicant) pack(name, id string) string {
	plaintext := fmt.Appendf(nil, `{"type": %q, "id": %q, "thid": "t1", "from": %q, "body": {}}`, collegeApplication.Type(name), id, a.self.DID)
	packed, err := envelope.PackV2(plaintext, a.self, a.college)
	must(a.t, err)
	return string(packed)
}

func TestWhatComesAgainIsAnsweredAndCountedOnce(t *testing.T) {
	posts := make(chan struct{}, 10)
	peer := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { posts <- struct{}{} }))
	defer peer.Close()
	college := startAgent(t, "--role", "college")
	writer := newApplicant(t, college.DID(), peer.Listener.Addr().String())
	for _, name := range []string{"apply", "letter", "submit", "payment", "payment"} {
		request, response := httptest.NewRequest(http.MethodPost, "/didcomm", strings.NewReader(writer.pack(name, name))), httptest.NewRecorder()
		request.Header.Set("Content-Type", envelope.MediaTypeV2)
		if college.routes().ServeHTTP(response, request); response.Code != http.StatusAccepted {
			t.Fatalf("%s: status %d", name, response.Code)
		}
	}
	college.completed("t1")
	if len(posts) != 2 {
		t.Errorf("sent %d messages, want the request for payment and the decision", len(posts))
	}

	metrics := httptest.NewRecorder()
	college.routes().ServeHTTP(metrics, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, want := range []string{ // The manual's alerts use these names.
		`parley_events_total{kind="received",protocol="` + string(college.completed("t1").Protocol) + `"} 4`,
		`parley_call_duration_seconds_count{call="Receive",outcome="applied"}`,
		`parley_attempt_duration_seconds_count{effect="",kind="message",outcome="ok"}`,
		"parley_run_rounds_total ", "parley_run_behind_seconds ",
	} {
		if !strings.Contains(metrics.Body.String(), "\n"+want) {
			t.Errorf("no %s in\n%s", want, metrics.Body)
		}
	}
}

func TestHealthSaysWhetherTheEngineRuns(t *testing.T) {
	probe := func(a *agent) string {
		answer := httptest.NewRecorder()
		a.routes().ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/health", nil))
		return fmt.Sprint(answer.Code, " ", answer.Body)
	}
	college := startAgent(t, "--role", "college")
	startAgent(t, "--role", "applicant", "--peer", college.address).completed("application-1")
	if got := probe(college.agent); !strings.HasPrefix(got, `200 {"running": true, "alive": true, "behind_seconds": `) {
		t.Error(got)
	}
	secrets, closeKeys, err := openKeys("", "memory")
	must(t, err)
	defer func() { must(t, closeKeys()) }()
	idle, err := newAgent(t.Context(), college.options, threads.NewMemory(), secrets)
	must(t, err)
	if got := probe(idle); got != `503 {"running": false, "alive": false, "behind_seconds": 0.000}`+"\n" {
		t.Error(got)
	}
}

func TestTwoApplicantsMayChooseOneThreadID(t *testing.T) {
	college := startAgent(t, "--role", "college")
	for range 2 {
		startAgent(t, "--role", "applicant", "--peer", college.address).completed("application-1")
	}
}

func TestEverydayProtocolsInDIDCommV2(t *testing.T) {
	alice, bob := startAgent(t), startAgent(t)
	for _, opening := range []engine.Opening{
		{Protocol: trustPing2, Role: "sender", First: engine.Draft{Name: "ping"}},
		{Protocol: basicMessage2, Role: "sender", First: engine.Draft{Name: "message", Body: basicMessage{Content: "Hi"}}},
		{Protocol: discoverFeatures2, Role: "requester", First: engine.Draft{Name: "queries", Body: queries2{[]query2{{"protocol", string(trustPing2)}}}}},
	} {
		opening.Self, opening.Peer = alice.DID(), bob.DID()
		result, err := alice.Engine.Start(t.Context(), opening)
		must(t, err)
		alice.completed(result.Thread.ID)
		bob.completed(result.Thread.ID)
	}
	awaitLog(t, `says "Hi"`)
	awaitLog(t, `[{\"feature-type\":\"protocol\",\"id\":\"https://didcomm.org/trust-ping/2.0\"}]`)
}

func TestAnotherCardThanTheAgreedOneIsRefused(t *testing.T) {
	issuer, holder := startAgent(t), startAgent(t)
	link, err := issuer.StandingInvitation()
	must(t, err)
	c, err := holder.Accept(t.Context(), link)
	must(t, err)
	thread := holder.start(c, issueCredential, "holder", draftCard("request-credential", card{"gold"}))
	holder.ended(thread, threads.Abandoned, "issuance-abandoned")
}

func TestWhereTheKeysAreKept(t *testing.T) {
	for _, c := range []struct{ named, store, want string }{
		{"", "sqlite:a.db", "a.db.keys"},
		{"", "postgres://", "agent.keys"},
		{"", "memory", ""},
		{"mine", "sqlite:a.db", "mine"},
		{"mine", "memory", "mine"},
	} {
		t.Chdir(t.TempDir())
		_, closeKeys, err := openKeys(c.named, c.store)
		must(t, err)
		must(t, closeKeys())
		if files, err := filepath.Glob("*"); err != nil || strings.Join(files, " ") != c.want {
			t.Errorf("%+v left %q, %v", c, files, err)
		}
	}
}

func TestFlags(t *testing.T) {
	for line, want := range map[string]string{
		"--role college --listen 127.0.0.1:1 --peer 127.0.0.1:2 --store memory --lease 1s --bank-delay 5s": "",
		"--role applicant --listen [::1]:1 --peer [::1]:2 --thread t":                                      "",
		"--listen 0.0.0.0:1 --endpoint https://example.com/didcomm --allow 10.0.0.0/8 --keys k":            "",

		"--listen 0.0.0.0:1":                    "--endpoint: want",
		"--listen=":                             "--listen: want",
		"--role applicant":                      "--peer: want",
		"--role college --peer 192.0.2.1:8402":  "--peer: want",
		"--role dean":                           "--role: want",
		"--allow everything":                    "invalid value",
		"--store memory https://example.com/?a": "want only flags",
	} {
		var output strings.Builder
		if _, err := parseFlags(strings.Fields(line), &output); (err == nil) != (want == "") || !strings.Contains(output.String(), want) {
			t.Errorf("%s: %v, want %q", line, err, want)
		}
	}
	o, err := parseFlags(nil, io.Discard)
	if must(t, err); o.listen.String() != "127.0.0.1:8400" || o.store != "memory" || o.lease != 10*time.Second ||
		o.reach.Networks != nil || o.reach.Peer.IsValid() {
		t.Errorf("the defaults are %+v", o)
	}
}

func TestAStoreOrEndpointThatCannotServeIsNamed(t *testing.T) {
	for line, want := range map[string]string{"--store redis:x": "--store", "--endpoint ftp://example.com": "no HTTP URL"} {
		o, err := parseFlags(strings.Fields(line+" --listen 127.0.0.1:0"), io.Discard)
		must(t, err)
		if err := run(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestTheAgentCanBeCopiedOut(t *testing.T) {
	const ours = "github.com/parley-engine/parley/examples/agent/internal/"
	must(t, filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			if name := strings.Trim(spec.Path.Value, `"`); strings.Contains(name, "/internal/") && !strings.HasPrefix(name, ours) {
				t.Errorf("%s imports %s", path, name)
			}
		}
		return nil
	}))
}
