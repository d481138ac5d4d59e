package ledger

import (
	"context"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
)

// A harm is what a proxy does to a connection, as some bytes are about to pass either way.
type harm int

const (
	unharmed harm = iota
	cut           // Both ends are reset, and the bytes are lost.
	frozen        // Nothing passes any more, not even a close, until the proxy thaws.
	slowed        // All is held up for as much as half a lease, until the proxy relents.
)

// A proxy passes connections on loopback to a target, and harms them at random.
type proxy struct {
	listener net.Listener
	ctx      context.Context
	running  sync.WaitGroup

	mu     sync.Mutex
	target string // If it is empty, connections are reset.
	harms  []harm
	odds   int           // One read in so many brings a harm.
	thawed chan struct{} // Closed and replaced at each thaw.
}

func newProxy(t *testing.T, target string) *proxy {
	ctx, cancel := context.WithCancel(context.Background())
	p := &proxy{listener: must(net.Listen("tcp", "127.0.0.1:0")), ctx: ctx, target: target, thawed: make(chan struct{})}
	p.running.Go(func() {
		for client, err := p.listener.Accept(); err == nil; client, err = p.listener.Accept() {
			p.running.Go(func() { p.serve(client) })
		}
	})
	t.Cleanup(func() {
		cancel()
		must(0, p.listener.Close())
		p.running.Wait()
	})
	return p
}

func (p *proxy) address() string { return p.listener.Addr().String() }

// point sends new connections elsewhere.
func (p *proxy) point(target string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.target = target
}

// inflict has one read in so many bring one of the harms to its connection.
func (p *proxy) inflict(odds int, harms ...harm) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.odds, p.harms = odds, harms
}

// relent harms no more connections. Those that are frozen stay so.
func (p *proxy) relent() { p.inflict(0) }

// thaw lets frozen connections go on, with the bytes that they held.
func (p *proxy) thaw() {
	p.mu.Lock()
	defer p.mu.Unlock()
	close(p.thawed)
	p.thawed = make(chan struct{})
}

// A wire is the harm that one connection has met.
type wire struct {
	slow   bool
	thawed <-chan struct{}
}

// fate returns what becomes of a connection's next bytes, and what thaws it if it is frozen.
func (p *proxy) fate(w *wire) (harm, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if w.thawed == p.thawed {
		return frozen, w.thawed
	}
	next := unharmed
	if len(p.harms) > 0 && rand.IntN(p.odds) == 0 {
		next = p.harms[rand.IntN(len(p.harms))]
	}
	if next == frozen {
		w.thawed = p.thawed
	}
	if w.slow = len(p.harms) > 0 && (w.slow || next == slowed); w.slow && next == unharmed {
		next = slowed
	}
	return next, w.thawed
}

func (p *proxy) serve(client net.Conn) {
	p.mu.Lock()
	target := p.target
	p.mu.Unlock()
	if target == "" {
		reset(client)
		return
	}
	server, err := net.DialTimeout("tcp", target, lease)
	if err != nil {
		reset(client)
		return
	}
	defer context.AfterFunc(p.ctx, func() { reset(client, server) })()
	var w wire
	var both sync.WaitGroup
	both.Go(func() { p.carry(&w, client, server) })
	p.carry(&w, server, client)
	both.Wait()
}

// carry passes bytes one way, and closes the far end after the last.
func (p *proxy) carry(w *wire, from, to net.Conn) {
	defer to.Close() //nolint:errcheck // It may have been reset.
	for buffer := make([]byte, 32<<10); ; {
		n, err := from.Read(buffer)
		switch fate, thawed := p.fate(w); fate {
		case cut:
			reset(from, to)
			return
		case frozen:
			select {
			case <-thawed:
			case <-p.ctx.Done():
			}
		case slowed:
			<-realClock.After(rand.N(lease / 2))
		}
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			return
		}
	}
}

func reset(conns ...net.Conn) {
	for _, conn := range conns {
		_ = conn.(*net.TCPConn).SetLinger(0) // Either fails only if it is closed already.
		_ = conn.Close()
	}
}
