package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/examples/agent/internal/host"
)

// A pipeListener has connections in memory, whose deadlines follow the fake time of synctest.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) Close() error   { close(l); return nil }
func (l pipeListener) Addr() net.Addr { return new(net.TCPAddr) }

func TestTheServerTakes512ClientsAndGivesEach30Seconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		listener, stopped := make(pipeListener), make(chan error)
		go func() {
			stopped <- (&agent{Host: new(host.Host), metrics: http.NotFoundHandler()}).serve(ctx, listener, 0)
		}()
		defer func() {
			stop()
			must(t, <-stopped)
		}()
		// stall begins a request, and never sends its body.
		stall := func() (net.Conn, error) {
			client, server := net.Pipe()
			listener <- server
			_, err := fmt.Fprintf(client, "POST /didcomm HTTP/1.1\r\nHost: agent\r\nContent-Type: %s\r\nContent-Length: 1\r\n\r\n", envelope.MediaTypeV2)
			return client, err
		}

		began, clients := time.Now(), make([]net.Conn, 512)
		for i := range clients {
			var err error
			clients[i], err = stall()
			must(t, err)
		}
		if _, err := stall(); err == nil {
			t.Error("one client too many was served")
		}
		for _, client := range clients {
			response, err := http.ReadResponse(bufio.NewReader(client), nil)
			must(t, err)
			must(t, response.Body.Close())
			if waited := time.Since(began); response.StatusCode != http.StatusRequestTimeout || waited != 30*time.Second {
				t.Fatalf("status %d after %v", response.StatusCode, waited)
			}
			_, err = io.ReadAll(client)
			must(t, err)
		}
		synctest.Wait()
		client, err := stall()
		must(t, err)
		must(t, client.Close())
	})
}
