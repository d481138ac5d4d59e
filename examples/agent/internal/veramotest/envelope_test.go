package veramotest

import (
	"errors"
	"strings"
	"testing"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
)

// These tests show why veramo-bridge.js is needed. When one fails, a part of it can go.

func TestWeRefuseVeramosOwnEnvelopes(t *testing.T) {
	for _, c := range []struct {
		name, detail string
		kind         error
		target       func(*parley) string
	}{
		{"authcrypt", "A256GCM", envelope.ErrUnsupported, func(p *parley) string { return p.did }},
		{"anoncrypt", "apv", envelope.ErrForged, func(p *parley) string { return newParley(p.t, p.did).did }},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := newMediator(t, &mediator{})
			if _, err := newVeramo(t, settings{Unbridged: true}).try(c.target(p), "ping"); err == nil {
				t.Error("Veramo's POST succeeded")
			}
			p.mu.Lock()
			defer p.mu.Unlock()
			if len(p.refused) != 1 || !errors.Is(p.refused[0], c.kind) || !strings.Contains(p.refused[0].Error(), c.detail) {
				t.Errorf("refused %q, want %q for its %s", p.refused, c.kind, c.detail)
			}
			p.refused = nil
		})
	}
}

func TestVeramoItselfOpensOnlyOurAnoncrypt(t *testing.T) {
	p, v := newParley(t, ""), newVeramo(t, settings{Unbridged: true})
	to, err := did.Resolve(v.did)
	check(t, err)
	plaintext := []byte(`{"id": "t", "type": "` + trustPing + `/ping-response", "from": "` + p.did + `", "body": {}}`)

	authcrypt, err := envelope.PackV2(plaintext, p.identity, to)
	check(t, err)
	if err := p.post(t.Context(), to.Services[0].Endpoint, authcrypt); err == nil {
		t.Error("our POST succeeded")
	}
	v.wantHandled("t")

	anoncrypt, err := envelope.PackV2(plaintext, nil, to)
	check(t, err)
	check(t, p.post(t.Context(), to.Services[0].Endpoint, anoncrypt))
	v.wantHandled("t", "ping-response TrustPingResponseReceived")
}
