package veramotest

import (
	"path"
	"reflect"
	"strings"
	"testing"

	"github.com/parley-engine/parley/message"
)

// A veramo is an agent in the Node process.
type veramo struct {
	t   *testing.T
	did string
}

type settings struct {
	Mediates  bool   `json:"mediates"` // Otherwise it has the handlers of a recipient.
	Denies    bool   `json:"denies"`
	Unbridged bool   `json:"unbridged"`         // It packs and opens every envelope itself.
	Mediator  string `json:"mediator,omitzero"` // A DID, to be its endpoint in place of a URL.
}

func newVeramo(t *testing.T, s settings) veramo {
	t.Helper()
	id, err := ask[string](t, "create", s)
	check(t, err)
	return veramo{t, id}
}

// send has Veramo make and send a message, and returns its id once all answers are handled.
func (v veramo) send(to, name string, updates ...update) string {
	v.t.Helper()
	id, err := v.try(to, name, updates...)
	check(v.t, err)
	return id
}

func (v veramo) try(to, name string, updates ...update) (string, error) {
	v.t.Helper()
	return ask[string](v.t, "send", struct {
		DID     string   `json:"did"`
		To      string   `json:"to"`
		Name    string   `json:"name"`
		Updates []update `json:"updates"`
	}{v.did, to, name, updates})
}

type handled struct {
	Type, Thread string
	Body         message.JSON
	Marks        []string // What Veramo's handlers noted of their work.
}

// holdings are what Veramo has stored.
type holdings struct {
	Mediation  string   // Its decision on the peer's request.
	Recipients []string // The DIDs that the peer has registered.
	Queued     int      // The messages that wait, for anyone.
	Routes     []string // The routing DIDs that it was granted.
}

func (v veramo) handled() []handled {
	v.t.Helper()
	all, err := ask[[]handled](v.t, "handled", v.did)
	check(v.t, err)
	return all
}

// wantHandled checks the messages that Veramo took on a thread, each as its name and marks.
func (v veramo) wantHandled(thread string, want ...string) {
	v.t.Helper()
	var got []string
	for _, m := range v.handled() {
		if m.Thread == thread {
			got = append(got, strings.Join(append([]string{path.Base(m.Type)}, m.Marks...), " "))
		}
	}
	wantEqual(v.t, "Veramo handled", got, want)
}

// wantLast checks the body of the last message that Veramo took.
func wantLast[Body any](v veramo, want Body) {
	v.t.Helper()
	all := v.handled()
	if len(all) == 0 {
		v.t.Fatal("Veramo handled nothing")
	}
	wantBody(v.t, all[len(all)-1].Body, want)
}

func (v veramo) wantHoldings(peer string, want holdings) {
	v.t.Helper()
	got, err := ask[holdings](v.t, "holdings", map[string]string{"did": v.did, "peer": peer})
	check(v.t, err)
	if len(got.Recipients) == 0 {
		got.Recipients = nil
	}
	if len(got.Routes) == 0 {
		got.Routes = nil
	}
	wantEqual(v.t, "Veramo holds", got, want)
}

func wantBody[Body any](t *testing.T, body message.JSON, want Body) {
	t.Helper()
	var got Body
	check(t, body.Decode(&got))
	wantEqual(t, "the body is", got, want)
}

func wantEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s\n\t%+v, want\n\t%+v", what, got, want)
	}
}
