package protocols_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const self, peer = "did:example:bob", "did:example:alice"

// An agent plays one role against messages that a test writes out. Its calls are on
// the thread of the call before, and each checks what it should leave there.
type agent struct {
	t    *testing.T
	eng  *engine.Engine
	spec *fsmspec.Spec
	last engine.Result
}

func newAgent[T any](t *testing.T, file, role string, handlers engine.Handlers[T]) *agent {
	t.Helper()
	eng, err := engine.New(engine.Config{})
	if err != nil {
		t.Fatal(err)
	}
	a := &agent{t: t, eng: eng, spec: load(t, file)}
	if err := engine.Register(eng, a.spec, role, handlers); err != nil {
		t.Fatal(err)
	}
	return a
}

func load(t *testing.T, file string) *fsmspec.Spec {
	t.Helper()
	spec, err := fsmspec.Load(file)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

// did keeps a call's result, whose thread id, outcome, status and state must be as wanted.
func (a *agent) did(want string, result engine.Result, err error) *agent {
	a.t.Helper()
	if got := fmt.Sprint(result.Thread.ID, " ", result.Outcome, " ", result.Status, " ", result.State); err != nil || strings.TrimSpace(got) != want {
		a.t.Fatalf("got %q, want %q; events %v, error %v", got, want, result.Events, err)
	}
	a.last = result
	return a
}

func (a *agent) start(opening engine.Opening, want string) *agent {
	a.t.Helper()
	opening.Protocol, opening.Self = a.spec.Protocol, self
	result, err := a.eng.Start(a.t.Context(), opening)
	return a.did(want, result, err)
}

// open starts the thread "t" with a message to the peer.
func (a *agent) open(name, want string) *agent {
	a.t.Helper()
	return a.start(engine.Opening{Peer: peer, ID: "t", First: engine.Draft{Name: name}}, want)
}

func (a *agent) receive(plaintext, want string) *agent {
	a.t.Helper()
	return a.receiveFrom(peer, plaintext, want)
}

func (a *agent) receiveFrom(from, plaintext, want string) *agent {
	a.t.Helper()
	result, err := a.eng.Receive(a.t.Context(), engine.Inbound{From: from, To: self, Plaintext: []byte(plaintext)})
	return a.did(want, result, err)
}

func (a *agent) send(name, want string) *agent {
	a.t.Helper()
	result, err := a.eng.Send(a.t.Context(), a.last.Thread, engine.Draft{Name: name})
	return a.did(want, result, err)
}

func (a *agent) fire(thread, event string, body any, want string) {
	a.t.Helper()
	result, err := a.eng.Fire(a.t.Context(), threads.Key{Self: self, ID: thread}, event, body)
	a.did(want, result, err)
}

func (a *agent) report(code problem.Code, want string) *agent {
	a.t.Helper()
	result, err := a.eng.Report(a.t.Context(), a.last.Thread, problem.New(code))
	return a.did(want, result, err)
}

// wrote checks that the last call sent one message, with these fields among others.
// A null stands for a field that must be absent.
func (a *agent) wrote(fields string) {
	a.t.Helper()
	if len(a.last.Sent) != 1 {
		a.t.Fatalf("sent %d messages, want one", len(a.last.Sent))
	}
	var got, want any
	if err := json.Unmarshal(a.last.Sent[0].Plaintext, &got); err != nil {
		a.t.Fatal(err)
	}
	if err := json.Unmarshal([]byte(fields), &want); err != nil {
		a.t.Fatal(err)
	}
	if !holds(got, want) {
		a.t.Errorf("sent %s, want %s", a.last.Sent[0].Plaintext, fields)
	}
}

func (a *agent) wroteNothing() {
	a.t.Helper()
	for _, m := range a.last.Sent {
		a.t.Errorf("sent %s", m.Plaintext)
	}
}

func holds(got, want any) bool {
	fields, isObject := want.(map[string]any)
	if !isObject {
		return reflect.DeepEqual(got, want)
	}
	object, _ := got.(map[string]any)
	for name, value := range fields {
		if !holds(object[name], value) {
			return false
		}
	}
	return true
}
