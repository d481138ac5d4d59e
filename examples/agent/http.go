package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"sync/atomic"
	"time"
)

// maxClients bounds the memory that requests can take.
const maxClients = 512

func (a *agent) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("POST /didcomm", a.Host)
	mux.Handle("GET /metrics", a.metrics)
	mux.HandleFunc("GET /health", a.serveHealth)
	mux.HandleFunc("GET /did", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, a.DID()) })
	return mux
}

// serve answers requests until ctx is done. Those under way then have a time of
// grace before they are cut off; what they had yet to deliver stays in the store.
func (a *agent) serve(ctx context.Context, listener net.Listener, grace time.Duration) error {
	server := &http.Server{
		Handler:           a.routes(),
		ConnState:         limitClients(maxClients),
		MaxHeaderBytes:    16 << 10,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      time.Minute,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	log.Print("stopping")
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	if server.Shutdown(patience) != nil {
		err = errors.Join(err, server.Close())
	}
	return err
}

// limitClients closes each connection that is one too many.
func limitClients(most int32) func(net.Conn, http.ConnState) {
	var open atomic.Int32
	return func(conn net.Conn, state http.ConnState) {
		if state == http.StateClosed {
			open.Add(-1)
		} else if state == http.StateNew && open.Add(1) > most {
			_ = conn.Close()
		}
	}
}
