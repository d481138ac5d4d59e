package postgres

import (
	"bytes"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A proxy stands between a store and its server, and freezes connections. A frozen one
// passes nothing more, not even its end.
type proxy struct {
	url, address string
	trap         atomic.Pointer[trap]
	frozen       chan struct{} // Gets a token when a trap springs.
	silent       atomic.Bool   // Every connection freezes, new ones too.
}

// A trap freezes the first connection that carries a text, just before that text.
type trap struct {
	text   string
	answer bool // It looks at what the server sends.
}

func newProxy(t *testing.T, target string) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &proxy{address: listener.Addr().String(), frozen: make(chan struct{}, 1)}
	var server string
	p.url = edited(t, target, func(u *url.URL) { server, u.Host = u.Host, p.address })
	var (
		accepting, piping sync.WaitGroup
		sockets           []net.Conn
	)
	accepting.Go(func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", server)
			if err != nil {
				_ = near.Close()
				continue
			}
			sockets = append(sockets, near, far)
			frozen := new(atomic.Bool)
			piping.Go(func() { p.pipe(far, near, frozen, false) })
			piping.Go(func() { p.pipe(near, far, frozen, true) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		accepting.Wait()
		for _, socket := range sockets {
			_ = socket.Close()
		}
		piping.Wait()
	})
	return p
}

func (p *proxy) pipe(to, from net.Conn, frozen *atomic.Bool, answer bool) {
	buffer := make([]byte, 1<<16)
	for {
		n, err := from.Read(buffer)
		if frozen.Load() || p.silent.Load() {
			return
		}
		if err != nil {
			_ = to.Close()
			return
		}
		if set := p.trap.Load(); set != nil && set.answer == answer {
			if before, _, found := bytes.Cut(buffer[:n], []byte(set.text)); found && p.trap.CompareAndSwap(set, nil) {
				frozen.Store(true)
				_, _ = to.Write(before)
				p.frozen <- struct{}{}
				return
			}
		}
		_, _ = to.Write(buffer[:n]) // The other direction sees a failure too.
	}
}

// freeze starts a call, and returns once the trap has frozen its connection.
func (p *proxy) freeze(at trap, call func() error) (result func() error) {
	p.trap.Store(&at)
	result = background(call)
	<-p.frozen
	return result
}

// shorten makes an open store give up sooner.
func (s *Store) shorten() *Store {
	impatient(&s.settings)
	return s
}

func impatient(s *settings) { s.patience = 200 * time.Millisecond }

// patient makes a store wait for as long as a test may take.
func patient(s *settings) { s.patience = time.Hour }
