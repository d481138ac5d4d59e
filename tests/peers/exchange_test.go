package peers

import (
	_ "embed"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

//go:embed testdata/roles.yaml
var roles string

const (
	holderDID = "did:example:holder"
	issuerDID = "did:example:issuer"
	threadID  = "5f0c1a52-7d3e-4b8a-9c61-2e4f6a8b0d13"
)

var epoch = time.Date(2030, time.March, 4, 5, 6, 7, 0, time.UTC)

// An exchange is two engines on one mock clock. The test carries their messages.
type exchange struct {
	holder, issuer *party
	protocol       message.Protocol
	clock          *clock.Mock
}

// newExchange completes the definition in testdata with the given lines.
func newExchange(t *testing.T, protocol message.Protocol, lines ...string) *exchange {
	t.Helper()
	definition := roles + "protocol: " + string(protocol) + "\n" + strings.Join(lines, "\n")
	spec, err := fsmspec.Parse("roles.yaml", []byte(definition))
	check(t, err)
	x := &exchange{protocol: protocol, clock: clock.NewMock()}
	x.clock.Set(epoch)
	join := func(role, self, peer string) *party {
		eng, err := engine.New(engine.Config{Clock: x.clock})
		check(t, err)
		check(t, engine.Register(eng, spec, role, engine.NoHandlers))
		return &party{t: t, engine: eng, key: threads.Key{Self: self, ID: threadID}, peer: peer}
	}
	x.holder, x.issuer = join("holder", holderDID, issuerDID), join("issuer", issuerDID, holderDID)
	return x
}

// open has the holder start a thread with its proposal.
func (x *exchange) open(id string, proposal engine.Draft) []threads.Outbound {
	h := x.holder
	h.t.Helper()
	proposal.Name = "propose"
	return h.sent(h.engine.Start(h.t.Context(), engine.Opening{
		Protocol: x.protocol, Self: holderDID, Peer: issuerDID, ID: id, First: proposal,
	}))
}

// propose brings both parties to the state "proposed".
func (x *exchange) propose() {
	x.holder.t.Helper()
	x.issuer.receive(x.open(threadID, engine.Draft{})...)
}

// wait lets time pass, and returns what the holder then sends.
func (x *exchange) wait(d time.Duration) []threads.Outbound {
	h := x.holder
	h.t.Helper()
	x.clock.Add(d)
	return h.sent(h.engine.Sweep(h.t.Context()))
}

// A party is one side of the thread threadID. Its methods return what it sends.
type party struct {
	t      *testing.T
	engine *engine.Engine
	key    threads.Key
	peer   string
}

func (p *party) send(draft engine.Draft) []threads.Outbound {
	p.t.Helper()
	return p.sent(p.engine.Send(p.t.Context(), p.key, draft))
}

func (p *party) report(report *problem.Report) []threads.Outbound {
	p.t.Helper()
	return p.sent(p.engine.Report(p.t.Context(), p.key, report))
}

func (p *party) receive(messages ...threads.Outbound) (replies []threads.Outbound) {
	p.t.Helper()
	for _, m := range messages {
		replies = append(replies, p.take(p.peer, m.Plaintext).Sent...)
	}
	return replies
}

func (p *party) take(from string, plaintext []byte) engine.Result {
	p.t.Helper()
	result, err := p.engine.Receive(p.t.Context(), engine.Inbound{From: from, To: p.key.Self, Plaintext: plaintext})
	check(p.t, err)
	return result
}

func (p *party) thread(id string) engine.Thread {
	p.t.Helper()
	thread, err := p.engine.Thread(p.t.Context(), threads.Key{Self: p.key.Self, ID: id})
	check(p.t, err)
	return thread
}

func (p *party) cause() threads.Cause {
	p.t.Helper()
	cause := p.thread(threadID).Cause
	if cause == nil {
		p.t.Fatalf("no error took effect for %s", p.key.Self)
	}
	return *cause
}

func (p *party) sent(result engine.Result, err error) []threads.Outbound {
	p.t.Helper()
	check(p.t, err)
	return result.Sent
}

func only[T any](t *testing.T, list []T) T {
	t.Helper()
	if len(list) != 1 {
		t.Fatalf("got %d, want one: %+v", len(list), list)
	}
	return list[0]
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}
