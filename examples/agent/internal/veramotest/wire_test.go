package veramotest

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"path"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

const forwardType = "https://didcomm.org/routing/2.0/forward"

var client = &http.Client{Timeout: time.Minute}

// A returnRoute is the HTTP response in which one message can go back to a sender.
type returnRoute struct {
	peer     string
	envelope []byte
}

type returnRouteKey struct{}

func (p *parley) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var route returnRoute
	data, err := io.ReadAll(http.MaxBytesReader(w, r.Body, envelope.MaxSize))
	if err == nil {
		err = p.take(r.Context(), data, &route)
	}
	switch {
	case err != nil:
		p.mu.Lock()
		p.refused = append(p.refused, err)
		p.mu.Unlock()
		w.WriteHeader(http.StatusBadRequest)
	case route.envelope == nil:
		w.WriteHeader(http.StatusAccepted)
	default:
		w.Header().Set("Content-Type", envelope.MediaTypeV2)
		_, _ = w.Write(route.envelope)
	}
}

// take opens an envelope and passes it on. The route is nil unless a request brought it.
func (p *parley) take(ctx context.Context, data []byte, route *returnRoute) error {
	opened, err := envelope.Opener{Keys: p}.Open(data)
	if err != nil {
		return err
	}
	// The engine is to see the header as Veramo wrote it: see veramo-bridge.js.
	plaintext := bytes.Replace(opened.Plaintext, []byte(`"veramo_created_time"`), []byte(`"created_time"`), 1)
	m, err := message.Decode(plaintext, message.Limits{})
	if err != nil {
		return err
	}
	if p.mediator != nil && m.Type == forwardType {
		return p.mediator.enqueue(m)
	}
	// Veramo leaves return_route out of some requests to a mediator, and still has no other way to be answered.
	if route != nil && (m.Headers["return_route"] == `"all"` || p.mediator != nil) {
		route.peer = opened.From
	}
	p.note(m.ThreadID(), "got "+path.Base(string(m.Type)))
	result, err := p.eng.Receive(context.WithValue(ctx, returnRouteKey{}, route), engine.Inbound{From: opened.From, To: opened.To.DID, Plaintext: plaintext})
	if result.Outcome != threads.Applied {
		p.note(m.ThreadID(), string(result.Outcome))
	}
	return err
}

func (p *parley) send(ctx context.Context, m threads.Outbound) error {
	p.note(m.Thread.ID, "sent "+path.Base(string(m.Type)))
	to, err := did.Resolve(m.To)
	if err != nil {
		return err
	}
	from, err := p.ByDID(m.From())
	if err != nil {
		return err
	}
	if route, _ := ctx.Value(returnRouteKey{}).(*returnRoute); route != nil && route.peer == m.To && route.envelope == nil {
		route.envelope, err = envelope.PackV2(m.Plaintext, from, to)
		return err
	}
	endpoint := to.Services[0].Endpoint
	var routing []string
	if mediator, err := did.Resolve(endpoint); err == nil {
		endpoint, routing = mediator.Services[0].Endpoint, []string{mediator.ID}
	}
	packed, err := envelope.PackV2(m.Plaintext, from, to, routing...)
	if err != nil {
		return err
	}
	return p.post(ctx, endpoint, packed)
}

func (p *parley) post(ctx context.Context, url string, packed []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(packed))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", envelope.MediaTypeV2)
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(response.Body, envelope.MaxSize))
	switch {
	case err != nil || response.StatusCode == http.StatusAccepted:
		return err
	case response.StatusCode == http.StatusOK:
		return p.take(ctx, body, nil)
	}
	return fmt.Errorf("%s: %q", response.Status, body)
}

// ByDID and ByVerkey make an agent the keyring of its one identity.
func (p *parley) ByDID(id string) (*keys.Identity, error) {
	if !did.Same(id, p.did) {
		return nil, keys.ErrNotFound
	}
	return p.identity, nil
}

func (p *parley) ByVerkey(did.Verkey) (*keys.Identity, error) { return nil, keys.ErrNotFound }
