package veramotest

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// The bodies of Coordinate Mediation and Message Pickup.
type (
	grant struct {
		RoutingDID []string `json:"routing_did"`
	}
	update struct {
		DID    string `json:"recipient_did"`
		Action string `json:"action,omitzero"`
		Result string `json:"result,omitzero"`
	}
	updates struct {
		Updates []update `json:"updates"`
	}
	updated struct {
		Updated []update `json:"updated"`
	}
	recipients struct {
		DIDs []update `json:"dids"`
	}
	status struct {
		Count int `json:"message_count"`
	}
	wanted struct {
		Limit int    `json:"limit"`
		DID   string `json:"recipient_did,omitzero"`
	}
	receipt struct {
		IDs []string `json:"message_id_list"`
	}
	attachment struct {
		ID   string `json:"id"`
		Data struct {
			JSON   message.JSON `json:"json,omitzero"`
			Base64 string       `json:"base64,omitzero"`
		} `json:"data"`
	}
)

// A mediator is what Parley's host keeps, beyond any thread, to mediate for one peer.
type mediator struct {
	denies bool
	// encode may change an attachment before it is queued.
	encode func(*attachment)

	mu         sync.Mutex
	recipients []string
	queue      []attachment
}

func newMediator(t *testing.T, m *mediator) *parley {
	p := listen(t, "", m)
	p.register(mediation, "mediator")
	p.register(pickup, "mediator")
	return p
}

func (m *mediator) enqueue(forward *message.Message) error {
	var body struct{ Next string }
	var attached []attachment
	if err := errors.Join(forward.Body.Decode(&body), forward.Headers["attachments"].Decode(&attached)); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if !slices.Contains(m.recipients, body.Next) {
		return errors.New("a forward for a DID that is not registered")
	}
	for i, a := range attached {
		a.ID = fmt.Sprint(forward.ID, "-", i)
		if m.encode != nil {
			m.encode(&a)
		}
		m.queue = append(m.queue, a)
	}
	return nil
}

// answer does what a request asks.
func (m *mediator) answer(e threads.Event) (engine.Draft, error) {
	var request struct {
		updates
		wanted
		receipt
	}
	if err := e.Message.Body.Decode(&request); err != nil {
		return engine.Draft{}, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	switch e.Name {
	case "mediate-request":
		if m.denies {
			return engine.Draft{Name: "mediate-deny"}, nil
		}
		return engine.Draft{Name: "mediate-grant", Body: grant{[]string{e.Thread.Self}}}, nil
	case "recipient-update":
		for i, u := range request.Updates {
			m.recipients = slices.DeleteFunc(m.recipients, func(id string) bool { return id == u.DID })
			if u.Action == "add" {
				m.recipients = append(m.recipients, u.DID)
			}
			request.Updates[i].Result = "success"
		}
		return engine.Draft{Name: "recipient-update-response", Body: updated{request.Updates}}, nil
	case "recipient-query":
		var body recipients
		for _, id := range m.recipients {
			body.DIDs = append(body.DIDs, update{DID: id})
		}
		return engine.Draft{Name: "recipient", Body: body}, nil
	case "delivery-request":
		if batch := m.queue[:min(request.Limit, len(m.queue))]; len(batch) > 0 {
			attached, err := message.Marshal(batch)
			return engine.Draft{Name: "delivery", Headers: map[string]message.JSON{"attachments": attached}}, err
		}
	case "messages-received":
		m.queue = slices.DeleteFunc(m.queue, func(a attachment) bool { return slices.Contains(request.IDs, a.ID) })
	}
	return engine.Draft{Name: "status", Body: status{len(m.queue)}}, nil
}

func (m *mediator) wantHoldings(t *testing.T, queued int, recipients ...string) {
	t.Helper()
	m.mu.Lock()
	defer m.mu.Unlock()
	wantEqual(t, "Parley's queue has", len(m.queue), queued)
	wantEqual(t, "Parley's recipients are", m.recipients, recipients)
}
