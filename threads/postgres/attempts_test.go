package postgres

import (
	"context"
	"net"
	"sync/atomic"
	"testing"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestAttemptsToConnect(t *testing.T) {
	t.Parallel()
	// No attempt in these tests ends by its own timeout.
	const options = "&pool_max_conns=2&connect_timeout=3600"
	list := func(ctx context.Context, s *Store) error {
		_, err := s.List(ctx, threads.Filter{}, threads.Key{}, 1)
		return err
	}
	// abandon leaves each place of the pool to an attempt whose caller has left.
	abandon := func(t *testing.T, s *Store, stalled <-chan struct{}, stall func()) {
		s.pool.Reset()
		for range 2 {
			ctx, cancel := context.WithCancel(t.Context())
			stall()
			result := background(func() error { return list(ctx, s) })
			<-stalled
			cancel()
			wantProblem(t, result(), problem.Cancellation, "no connection")
		}
	}

	t.Run("that are frozen make way for new ones", func(t *testing.T) {
		t.Parallel()
		p := newProxy(t, sharedServer(t).NewDatabase(t))
		s := open(t, p.url+options)
		abandon(t, s, p.frozen, func() { p.trap.Store(&trap{text: "user"}) })
		must(t, list(t.Context(), s))
	})

	t.Run("that are slow may outlast their callers", func(t *testing.T) {
		t.Parallel()
		config, err := parseURL(sharedServer(t).NewDatabase(t) + options)
		must(t, err)
		var slow atomic.Bool
		dial, dialing, answer := config.ConnConfig.DialFunc, make(chan struct{}), make(chan struct{})
		config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
			if slow.Swap(false) {
				dialing <- struct{}{}
				select {
				case <-answer:
				case <-ctx.Done():
				}
			}
			return dial(ctx, network, address)
		}
		s := fromConfig(t, config)
		abandon(t, s, dialing, func() { slow.Store(true) })
		await(func() bool { return s.pool.Stat().ConstructingConns() < 2 })
		close(answer)
		await(func() bool { return s.pool.Stat().ConstructingConns() == 0 })
		if n := s.pool.Stat().TotalConns(); n != 1 {
			t.Fatalf("the pool has %d connections, want that of the one attempt that went on", n)
		}
	})
}
