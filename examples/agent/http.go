package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"mime"
	"net"
	"net/http"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const maxRequest = 256 << 10

// serve answers requests until ctx is done. Those under way then have a time of
// grace before they are cancelled; what they had yet to deliver stays in the store.
func (a *agent) serve(ctx context.Context, listener net.Listener, grace time.Duration) error {
	requests, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	server := &http.Server{
		Handler:     a.routes(),
		BaseContext: func(net.Listener) context.Context { return requests },
		ReadTimeout: 30 * time.Second,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	log.Print("stopping")
	defer time.AfterFunc(grace, cancel).Stop()
	return errors.Join(err, server.Shutdown(context.WithoutCancel(ctx)))
}

func (a *agent) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", a.monitor)
	mux.HandleFunc("POST /didcomm", func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxRequest)
		w.WriteHeader(a.receive(r))
	})
	return mux
}

// receive returns the status for a request. It is 202 only once the engine has
// committed the message, since the peer then stops trying. A duplicate gets it too,
// and so does a message that is refused: its problem report travels by itself.
func (a *agent) receive(r *http.Request) int {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != mediaType {
		return http.StatusUnsupportedMediaType
	}
	body, err := io.ReadAll(r.Body)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return http.StatusRequestEntityTooLarge
	} else if err != nil {
		return http.StatusRequestTimeout
	}
	in, known := a.unpack(r.Header, body)
	if !known {
		return http.StatusForbidden
	}
	_, err = a.engine.Receive(r.Context(), in)
	if failure, ok := errors.AsType[*problem.Error](err); ok {
		log.Print("cannot receive: ", failure) // The peer gets only the status.
		return failure.HTTPStatus()
	}
	return http.StatusAccepted
}

// client follows no redirect, which could lead away from loopback.
var client = &http.Client{
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// send is the engine's transport. After an error the engine tries again, unless the
// error says that this cannot help.
func (a *agent) send(ctx context.Context, m threads.Outbound) error {
	header, body := pack(m)
	// A real agent finds the endpoint in the DID document of m.To.
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+a.peer.String()+"/didcomm", bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header = header
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close() //nolint:errcheck // Only the status counts.
	switch status := response.StatusCode; {
	case status >= 500, status == http.StatusRequestTimeout, status == http.StatusTooManyRequests:
		return fmt.Errorf("the peer answered with status %d", status)
	case status >= 300:
		return fmt.Errorf("the peer answered with status %d: %w", status, engine.ErrPermanent)
	}
	return nil
}
