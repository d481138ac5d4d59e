package main_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/host"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/threads"
)

const chat = "https://didcomm.org/basicmessage/1.0"

// newGreeter returns a host that writes to each wallet that connects.
func newGreeter(ctx context.Context, config host.Config) (h *host.Host, err error) {
	config.Connected = func(ctx context.Context, c host.Connection) error {
		// We may hear of a connection twice, so the thread's id follows from the connection's.
		_, err := h.Start(ctx, c.ID, engine.Opening{
			Protocol: chat, Role: "sender", ID: "welcome-" + c.ID,
			First: engine.Draft{Name: "message", Body: map[string]string{
				"content": "Welcome.", "sent_time": time.Now().UTC().Format(time.RFC3339),
			}},
		})
		if errors.Is(err, threads.ErrIDTaken) || errors.Is(err, host.ErrClosed) {
			return nil
		}
		return err
	}
	if h, err = host.New(ctx, config); err != nil {
		return nil, err
	}
	return h, host.Register(h.Engine, chat, map[string]engine.Handlers[struct{}]{"sender": nil})
}

// serveHost takes messages and sends them, until ctx is done.
func serveHost(ctx context.Context, h *host.Host, listener net.Listener) error {
	server := &http.Server{Handler: h, MaxHeaderBytes: 16 << 10, ReadTimeout: 30 * time.Second, WriteTimeout: time.Minute}
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return h.Run(ctx) })
	tasks.Go(func() error {
		<-ctx.Done()
		return server.Close()
	})
	tasks.Go(func() error {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	return tasks.Wait()
}

func Example_connectToAWallet() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	dir, err := os.MkdirTemp("", "recipe")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	ourKeys, err := keys.Open(filepath.Join(dir, "library.keys"))
	check(err)
	walletKeys, err := keys.Open(filepath.Join(dir, "wallet.keys"))
	check(err)
	defer func() { check(errors.Join(ourKeys.Close(), walletKeys.Close())) }()
	ours, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	theirs, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)

	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	library, err := newGreeter(ctx, host.Config{
		Label: "The Library", Keys: ourKeys,
		Store:    threads.NewMemory(),              // In production: SQLite or Postgres.
		Endpoint: "http://" + ours.Addr().String(), // In production: your public https URL.
		// In production, leave Reach out. The host then posts only to public addresses.
		Reach: host.Reach{Peer: netip.MustParseAddrPort(theirs.Addr().String())},
	})
	check(err)

	// A second host plays the wallet.
	heard := make(chan threads.Event, 1)
	wallet, err := host.New(ctx, host.Config{
		Keys: walletKeys, Store: threads.NewMemory(), Endpoint: "http://" + theirs.Addr().String(),
		Reach: host.Reach{Peer: netip.MustParseAddrPort(ours.Addr().String())},
		Listener: func(_ context.Context, event threads.Event) error {
			if event.Protocol == chat && event.Kind == threads.EventReceived {
				select {
				case heard <- event:
				default: // A listener may hear of an event twice, and must not block.
				}
			}
			return nil
		},
	})
	check(err)
	check(host.Register(wallet.Engine, chat, map[string]engine.Handlers[struct{}]{"receiver": nil}))

	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return serveHost(ctx, library, ours) })
	tasks.Go(func() error { return serveHost(ctx, wallet, theirs) })
	defer func() { stop(); check(tasks.Wait()) }()

	link, err := library.Invite(ctx) // Show it as a QR code.
	check(err)
	connection, err := wallet.Accept(ctx, link) // What a wallet does when it scans one.
	check(err)
	select {
	case event := <-heard:
		var body struct{ Content string }
		check(event.Message.Body.Decode(&body))
		fmt.Printf("%q says %q\n", connection.Label, body.Content)
	case <-ctx.Done():
		fmt.Println(context.Cause(ctx))
	}
	// Output: "The Library" says "Welcome."
}
