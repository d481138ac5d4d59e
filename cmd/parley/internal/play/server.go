// Package play is the server of `parley play`. It holds one run as a scenario, and plays
// that anew for each step that the page adds.
package play

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/parley-engine/parley/cmd/parley/internal/page"
	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/problem"
)

const (
	maxRequest = 64 << 10
	patience   = 30 * time.Second
)

// A Server serves the page of one run, on loopback.
type Server struct {
	listener net.Listener
	host     string // As a browser names it.

	mu       sync.Mutex
	scenario *scenario.Scenario
	page     *page.Page
}

// Listen plays the scenario and takes a port of 127.0.0.1, or any free one for 0.
func Listen(ctx context.Context, title string, s *scenario.Scenario, port uint16) (*Server, error) {
	run, err := page.RunOf(ctx, s)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp4", "127.0.0.1:"+strconv.Itoa(int(port)))
	if err != nil {
		return nil, fail.Translate(err, "cannot serve the page")
	}
	p := page.New(title, s.Spec())
	p.Live, p.Runs = true, []*page.Run{run}
	return &Server{listener: listener, host: strings.TrimSuffix(listener.Addr().String(), ":80"), scenario: s, page: p}, nil
}

// URL returns the page's address.
func (s *Server) URL() string { return "http://" + s.host + "/" }

// Serve answers requests until ctx ends, and then gives up the port.
func (s *Server) Serve(ctx context.Context) error {
	routes := http.NewServeMux()
	routes.Handle("GET /{$}", s.handle("text/html", s.show))
	routes.Handle("POST /step", s.handle("application/json", s.step))
	routes.Handle("POST /save", s.handle("text/plain", s.save))
	server := &http.Server{
		Handler: s.guard(routes), MaxHeaderBytes: maxRequest,
		ReadTimeout: patience, WriteTimeout: 2 * patience, IdleTimeout: 2 * patience,
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return fail.Translate(err, "cannot serve the page")
	}
	return nil
}

// guard keeps out the pages of other sites, be it under a name of theirs that leads here.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'") // The page has the rest.
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		switch {
		case r.Host != s.host, origin != "" && origin != "http://"+s.host, site != "" && site != "none" && site != "same-origin":
			http.Error(w, "this server answers only its own page: type "+s.URL()+" into the address bar", http.StatusForbidden)
		case r.Method == http.MethodPost && r.Header.Get("Content-Type") != "application/json":
			http.Error(w, "want application/json", http.StatusUnsupportedMediaType)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// handle reads a request, and has it answered while no other is.
func (s *Server) handle(contentType string, answer func(context.Context, request) ([]byte, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var req request
		text, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequest))
		if _, large := errors.AsType[*http.MaxBytesError](err); large {
			http.Error(w, fmt.Sprintf("a request may have up to %d KiB", maxRequest>>10), http.StatusRequestEntityTooLarge)
			return
		}
		if err == nil && r.Method == http.MethodPost {
			err = json.Unmarshal(text, &req)
		}
		if err == nil {
			ctx, cancel := context.WithTimeout(r.Context(), patience)
			defer cancel()
			text, err = s.alone(ctx, req, answer)
		}
		if err != nil {
			http.Error(w, reason(err), http.StatusUnprocessableEntity)
			return
		}
		w.Header().Set("Content-Type", contentType+"; charset=utf-8")
		_, _ = w.Write(text) // The browser has gone.
	}
}

func (s *Server) alone(ctx context.Context, req request, answer func(context.Context, request) ([]byte, error)) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return answer(ctx, req)
}

// reason leaves out the places of faults, which lie in a text that nobody has seen.
func reason(err error) string {
	if faults, ok := errors.AsType[problem.Faults](err); ok {
		return faults[0].Text
	}
	return fail.Text(err)
}
