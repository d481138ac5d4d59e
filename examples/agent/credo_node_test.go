package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/parley-engine/parley/examples/agent/internal/host"
)

const peersDir = "../../.ci/peers"

// node is the one process of Credo's. The tests take turns with it.
var node struct {
	in  io.WriteCloser
	out *json.Decoder
}

var startNode = sync.OnceValue(func() error {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	cmd := exec.CommandContext(ctx, "node", "credo-live.js")
	cmd.Dir, cmd.Stderr = peersDir, os.Stderr
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	node.in, node.out = in, json.NewDecoder(out)
	stopPeer = func() {
		cancel()
		_ = cmd.Wait() // It was killed.
	}
	return errors.Join(inErr, outErr, cmd.Start())
})

// An order is one of the operations of credo-live.js, with its arguments.
type order struct {
	Op          string `json:"op"`
	ID          string `json:"id,omitempty"`
	Thread      string `json:"thread,omitempty"`
	State       string `json:"state,omitempty"`
	URL         string `json:"url,omitempty"`
	DID         string `json:"did,omitempty"`
	TheirDID    string `json:"theirDid,omitempty"`
	API         string `json:"api,omitempty"`
	Method      string `json:"method,omitempty"`
	Card        string `json:"card,omitempty"`
	Name        string `json:"name,omitempty"`
	Text        string `json:"text,omitempty"`
	Version     string `json:"version,omitempty"`
	Many        bool   `json:"many,omitempty"`
	Reuse       bool   `json:"reuse,omitempty"`
	Quiet       bool   `json:"quiet,omitempty"`
	Handshake   bool   `json:"handshake,omitempty"`
	Unconfirmed bool   `json:"unconfirmed,omitempty"`
}

// A record is Credo's answer: mostly what it stores of a connection or an exchange.
type record struct {
	ID, Thread, State, URL, DID, TheirDID, Invitation, Card, Text, Rejected string
	Verified                                                                bool
	Features, Errors                                                        []string
}

type credo struct{ t *testing.T }

// needCredo also fails the test if Credo has met an error by its end.
func needCredo(t *testing.T) credo {
	t.Helper()
	_, noNode := exec.LookPath("node")
	_, noModules := os.Stat(filepath.Join(peersDir, "node_modules", "@credo-ts", "didcomm"))
	if err := errors.Join(noNode, noModules); err != nil {
		stop := t.Skipf
		if os.Getenv("PARLEY_REQUIRE_PEERS") != "" {
			stop = t.Fatalf
		}
		stop("%v: install Node 20 or later, then run %q at the repository's root", err, "npm ci --ignore-scripts --prefix .ci/peers")
	}
	// The test cache does not see what Node reads. This ties it to the scripts.
	_, err := os.ReadDir(peersDir)
	must(t, errors.Join(err, startNode()))
	c := credo{t}
	c.do(order{Op: "errors"}) // Drops those of a test that failed.
	t.Cleanup(func() {
		if errs := c.do(order{Op: "errors"}).Errors; len(errs) > 0 {
			t.Errorf("Credo met errors: %q", errs)
		}
	})
	return c
}

func (c credo) try(o order) (r record) {
	c.t.Helper()
	must(c.t, json.NewEncoder(node.in).Encode(o))
	must(c.t, node.out.Decode(&r))
	return r
}

func (c credo) do(o order) record {
	c.t.Helper()
	r := c.try(o)
	if r.Rejected != "" {
		c.t.Fatalf("Credo's %s %s: %s", o.Op, o.Method, r.Rejected)
	}
	return r
}

// reaches waits for an exchange to be in a state, and checks its card if one is given.
func (c credo) reaches(thread, state, card string) record {
	c.t.Helper()
	r := c.do(order{Op: "exchange", Thread: thread, State: state})
	if card != "" && r.Card != card {
		c.t.Fatalf("Credo has the card %q in %s, want %q", r.Card, state, card)
	}
	return r
}

// answer waits for a state with a reader's card, and then calls a method of Credo's.
func (c credo) answer(thread, state, method, card string) {
	c.t.Helper()
	c.reaches(thread, state, readersCard.Kind)
	c.do(order{Op: "answer", Thread: thread, Method: method, Card: card})
}

// A pair is Parley and Credo, each with its side of one connection.
type pair struct {
	parley running
	credo  credo
	ours   host.Connection
	theirs record
}

func meet(t *testing.T) pair {
	t.Helper()
	c := needCredo(t)
	return pair{credo: c, parley: startAgent(t)}
}

func connect(t *testing.T) pair {
	t.Helper()
	p := meet(t)
	link, err := p.parley.StandingInvitation()
	must(t, err)
	return p.credoAccepts(link)
}

func (p pair) credoAccepts(link string) pair {
	p.credo.t.Helper()
	return p.shakenHands(p.credo.do(order{Op: "accept", URL: link}).Thread)
}

func (p pair) parleyAccepts(link string) pair {
	p.credo.t.Helper()
	c, err := p.parley.Accept(p.credo.t.Context(), link)
	must(p.credo.t, err)
	return p.shakenHands(c.ID)
}

// shakenHands checks that a DID Exchange completes on both sides, that they agree on
// the DIDs, and that Parley's greeting arrives.
func (p pair) shakenHands(thread string) pair {
	t := p.credo.t
	t.Helper()
	p.theirs = p.credo.do(order{Op: "connection", Thread: thread})
	exchange := p.parley.completed(thread)
	p.ours = p.parley.connectedTo(p.theirs.DID)
	if self := cmp.Or(exchange.Identity, exchange.Key.Self); p.ours.Ours != p.theirs.TheirDID || self != p.ours.Ours || exchange.Peer != p.theirs.DID {
		t.Fatalf("the DIDs differ:\n%+v\n%+v\n%+v", p.ours, p.theirs, exchange)
	}
	if text := p.credo.do(order{Op: "heard", Thread: "hello-" + p.ours.ID, Name: "message"}).Text; text != "Hello from Parley." {
		t.Fatalf("the greeting is %q", text)
	}
	return p
}
