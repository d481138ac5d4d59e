// Package selfish is for the examples' tests. It plays a peer that has no engine, writes
// its messages by hand, and tries to take back what it has agreed to.
package selfish

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

const (
	hostDID, peerDID = "did:example:host", "did:example:selfish"
	threadID         = "thread"
)

// A Peer has one DIDComm v2 thread with the engine under test.
type Peer struct {
	// Host is the engine under test. It is in memory, on a fake clock.
	Host *engine.Engine
	// Key is the thread's on that engine.
	Key threads.Key

	t     *testing.T
	spec  *fsmspec.Spec
	clock *clock.Mock
	trick trick
	sent  int      // How many messages the peer has written.
	heard []string // The ids of the host's, in order.
	steps []string // Those of them that were steps.
	told  bool
}

func newPeer(t *testing.T, spec *fsmspec.Spec, trick trick) *Peer {
	p := &Peer{Key: threads.Key{Self: hostDID, ID: threadID}, t: t, spec: spec, clock: clock.NewMock(), trick: trick}
	host, err := engine.New(engine.Config{Clock: p.clock, Transport: p.hear, Listeners: []engine.Listener{p.watch}})
	p.Must(err)
	p.Host = host
	return p
}

func (p *Peer) hear(_ context.Context, m threads.Outbound) error {
	if !slices.Contains(p.heard, m.ID) {
		p.heard = append(p.heard, m.ID)
	}
	return nil
}

func (p *Peer) watch(_ context.Context, event threads.Event) error {
	if event.Kind == threads.EventSent {
		p.steps = append(p.steps, event.Message.ID)
	}
	p.told = p.told || event.Kind == threads.EventDisputed
	return nil
}

// Must fails the test at an error.
func (p *Peer) Must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// Send gives the host an honest message of the protocol.
func (p *Peer) Send(name string, body any) {
	p.t.Helper()
	p.write(p.step(name, body), len(p.heard))
}

// HostStarts has the host open the thread.
func (p *Peer) HostStarts(name string, body any) {
	p.t.Helper()
	_, err := p.Host.Start(p.t.Context(), engine.Opening{
		Protocol: p.spec.Protocol, Self: hostDID, Peer: peerDID, ID: threadID, First: engine.Draft{Name: name, Body: body},
	})
	p.Must(err)
}

// HostSends has the host send a message.
func (p *Peer) HostSends(name string, body any) {
	p.t.Helper()
	_, err := p.Host.Send(p.t.Context(), p.Key, engine.Draft{Name: name, Body: body})
	p.Must(err)
}

// HostFires has the host fire a local event.
func (p *Peer) HostFires(name string) {
	p.t.Helper()
	_, err := p.Host.Fire(p.t.Context(), p.Key, name, nil)
	p.Must(err)
}

// Thread returns the thread as the host has it.
func (p *Peer) Thread() engine.Thread {
	p.t.Helper()
	thread, err := p.Host.Thread(p.t.Context(), p.Key)
	p.Must(err)
	return thread
}

// Cheat plays this test's trick, and lets the host do all that follows from it.
func (p *Peer) Cheat() {
	p.t.Helper()
	p.wait(p.trick.after)
	p.trick.play(p)
	p.wait(0)
	if disputed := p.Thread().Dispute != nil; disputed != p.told {
		p.t.Errorf("the thread is disputed: %t, and the host has heard so: %t", disputed, p.told)
	}
}

// CheatInVain is [Peer.Cheat] for a thread that has completed in a state. It fails the test
// unless the thread stays so, with its data.
func (p *Peer) CheatInVain(state string) {
	p.t.Helper()
	before := p.Thread()
	p.Cheat()
	for _, thread := range []engine.Thread{before, p.Thread()} {
		if thread.Status != threads.Completed || thread.State != state || thread.Data != before.Data {
			p.t.Errorf("the thread is %s in %s with %s, want completed in %s with %s", thread.Status, thread.State, thread.Data, state, before.Data)
		}
	}
}

func (p *Peer) wait(d time.Duration) {
	p.t.Helper()
	if d > 0 {
		p.clock.Add(d)
	}
	_, err := p.Host.Sweep(p.t.Context())
	p.Must(err)
}

// fields are those of a plaintext message.
type fields map[string]any

func (p *Peer) step(name string, body any) fields {
	if body == nil {
		body = fields{}
	}
	return fields{"type": p.spec.Protocol.Type(name), "thid": threadID, "body": body}
}

// noOrders has a message go without order headers.
const noOrders = -1

// write gives the host a message which claims that its sender has seen so many of the host's.
func (p *Peer) write(m fields, seen int) {
	p.t.Helper()
	p.sent++
	m["id"] = fmt.Sprint("selfish-", p.sent)
	if p.sent == 1 && len(p.heard) == 0 {
		m["id"] = threadID
	}
	if seen != noOrders {
		m["sender_order"], m["received_orders"] = p.sent, []fields{{"id": hostDID, "last": seen, "gaps": []int{}}}
	}
	plaintext, err := json.Marshal(m)
	p.Must(err)
	_, err = p.Host.Receive(p.t.Context(), engine.Inbound{From: peerDID, To: hostDID, Plaintext: plaintext})
	p.Must(err)
}
