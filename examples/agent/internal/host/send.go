package host

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// send is the engine's transport. After an error the engine tries again, unless the
// error says that this cannot help.
func (h *Host) send(ctx context.Context, out threads.Outbound) error {
	if out.To == "" || out.From() == invitations || out.From() == connections {
		return nil // It travels in a link, or concerns only a record of ours.
	}
	m, err := message.Decode(out.Plaintext, message.Unlimited())
	if err != nil {
		return permanent(err)
	}
	from, err := h.config.Keys.ByDID(out.From())
	if errors.Is(err, keys.ErrNotFound) {
		return permanent(err)
	} else if err != nil {
		return err
	}
	id, pairwise := connectionID(from)
	switch {
	case pairwise:
		return h.sendOn(ctx, id, m)
	case m.Dialect != message.Aries:
		return h.sendV2(ctx, from, out.To, m)
	}
	to, err := resolve(out.To) // We refuse a request, so there is no connection.
	if err != nil {
		return permanent(err)
	}
	return h.sendV1(ctx, from, to, m)
}

// sendOn sends between the DIDs that a connection has now.
func (h *Host) sendOn(ctx context.Context, id string, m *message.Message) error {
	c, err := h.Connection(ctx, id)
	if errors.Is(err, threads.ErrNotFound) || c.State == Closed && m.Type != DIDRotate.Type("hangup") {
		return permanent(ErrClosed)
	} else if err != nil {
		return err
	}
	from, err := h.config.Keys.ByDID(c.Ours)
	if err != nil {
		return err
	}
	if c.Exchange != "" {
		if err := h.sayWhere(m, from); err != nil {
			return err
		}
	}
	err = h.sendV1(ctx, from, c.Theirs, m)
	switch {
	case errors.Is(err, engine.ErrPermanent) && c.State == Pending:
		// The engine's own line may come too late for a caller of Accept that then exits.
		slog.Warn("gave up a handshake", "error", cut(err))
		err = errors.Join(err, h.giveUp(ctx, c.Self))
	case err == nil && is(m, DIDRotate) && m.Type.Name() == "ack": // The last message to the old DID.
		_, err = change(ctx, h, id, "follow", struct{}{})
	}
	return err
}

// sayWhere adds the ~service by which a peer without a connection can answer (Aries RFC 0056).
func (h *Host) sayWhere(m *message.Message, from *keys.Identity) (err error) {
	if m.Headers == nil {
		m.Headers = map[string]message.JSON{}
	}
	m.Headers["~service"], err = message.Marshal(service{RecipientKeys: []string{from.Verkey.String()}, Endpoint: h.config.Endpoint})
	return err
}

func (h *Host) sendV1(ctx context.Context, from *keys.Identity, to Address, m *message.Message) error {
	data, err := m.Encode(message.Limits{})
	if err == nil {
		data, err = envelope.PackV1(data, from, to.Keys, to.Routing...)
	}
	if err != nil {
		return permanent(err)
	}
	return h.post(ctx, to.Endpoint, envelope.MediaTypeV1, data)
}

// sendV2 sends to a DID, or to the one that has replaced it since the message was written.
func (h *Host) sendV2(ctx context.Context, from *keys.Identity, to string, m *message.Message) error {
	latest, err := h.successor(ctx, to)
	if err != nil {
		return err
	}
	if latest != to {
		m.To = []string{latest}
	}
	doc, service, err := resolveService(latest, did.V2)
	if err != nil {
		return permanent(err)
	}
	if _, err := h.contact(ctx, latest); err != nil { // The answer may have the short form of the DID.
		return err
	}
	data, err := m.Encode(message.Limits{})
	if err == nil {
		data, err = envelope.PackV2(data, from, doc, service.RoutingKeys...)
	}
	if err != nil {
		return permanent(err)
	}
	return h.post(ctx, service.Endpoint, envelope.MediaTypeV2, data)
}

func (h *Host) post(ctx context.Context, endpoint, mediaType string, data []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint, bytes.NewReader(data))
	if err != nil {
		return permanent(err)
	}
	request.Header.Set("Content-Type", mediaType)
	response, err := h.client.Do(request)
	if errors.Is(err, ErrOutOfReach) {
		return permanent(err)
	} else if err != nil {
		return err
	}
	defer response.Body.Close() //nolint:errcheck // Only the status counts.
	switch status := response.StatusCode; {
	case status >= 500, status == http.StatusRequestTimeout, status == http.StatusTooManyRequests:
		return fmt.Errorf("the peer answered with status %d", status)
	case status >= 300:
		return permanent(fmt.Errorf("the peer answered with status %d", status))
	}
	return nil
}

func permanent(err error) error { return fmt.Errorf("%w: %w", engine.ErrPermanent, err) }
