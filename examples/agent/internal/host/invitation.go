package host

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/message"
)

const maxLink = 64 << 10

// An invitation is the body of an out-of-band invitation (Aries RFC 0434).
type invitation struct {
	Label      string             `json:"label,omitempty"`
	Accept     []string           `json:"accept,omitempty"`
	Handshakes []message.Protocol `json:"handshake_protocols,omitempty"`
	Requests   []Attachment       `json:"requests~attach,omitempty"`
	Services   []message.JSON     `json:"services"` // Each is a DID or a service.
}

// newInvitation returns one that is answered to a key of ours.
func (h *Host) newInvitation(key did.Verkey) (invitation, error) {
	inline, err := message.Marshal(service{
		ID: "#inline", Type: string(did.V1), RecipientKeys: []string{key.DID()}, Endpoint: h.config.Endpoint,
	})
	return invitation{Label: h.config.Label, Accept: []string{"didcomm/aip2;env=rfc19"}, Services: []message.JSON{inline}}, err
}

// link returns an invitation as the URL that a wallet opens, or reads from a QR code.
func (h *Host) link(id string, body invitation) (string, error) {
	encoded, err := message.Marshal(body)
	if err != nil {
		return "", err
	}
	m := message.Message{Dialect: message.Aries, ID: id, Type: OutOfBand.Type("invitation"), Body: encoded}
	plaintext, err := m.Encode(message.Limits{})
	if err != nil {
		return "", err
	}
	base, _, _ := strings.Cut(h.config.Endpoint, "?")
	return base + "?oob=" + base64.RawURLEncoding.EncodeToString(plaintext), nil
}

// readLink is the reverse of link. It fetches nothing, so a shortened link is refused.
func readLink(link string) (id string, body invitation, err error) {
	if len(link) > maxLink {
		return "", body, fmt.Errorf("%w: an invitation of %d bytes", ErrMalformed, len(link))
	}
	u, err := url.Parse(strings.TrimSpace(link))
	if err != nil || !u.Query().Has("oob") {
		return "", body, fmt.Errorf("%w: an invitation is a URL with the parameter oob", ErrMalformed)
	}
	plaintext, err := decodeBase64(u.Query().Get("oob"))
	if err != nil {
		return "", body, err
	}
	m, err := message.Decode(plaintext, message.Limits{})
	if err == nil {
		err = m.Body.Decode(&body)
	}
	if err != nil {
		return "", body, fmt.Errorf("%w: the invitation: %w", ErrMalformed, err)
	}
	if !is(m, OutOfBand) || m.Dialect != message.Aries || m.Type.Name() != "invitation" {
		return "", body, fmt.Errorf("%w: %.100q is no invitation of %s", ErrMalformed, m.Type, OutOfBand)
	}
	return m.ID, body, nil
}

// address returns the first of the invitation's services that we can use.
func (i invitation) address() (a Address, err error) {
	failure := ErrNoService
	for _, entry := range i.Services {
		var id string
		var inline service
		if entry.Decode(&id) == nil {
			a, err = resolve(id)
		} else if err = entry.Decode(&inline); err == nil {
			a, err = inline.address(new(did.Document))
		}
		if err == nil {
			return a, nil
		}
		if !errors.Is(err, ErrNoService) {
			failure = err
		}
	}
	return Address{}, fmt.Errorf("the invitation: %w", failure)
}

func (i invitation) offersExchange() bool {
	return slices.ContainsFunc(i.Handshakes, func(p message.Protocol) bool {
		major, _ := p.Major()
		return p.Family() == DIDExchange.Family() && major == 1
	})
}

// request returns the first message that is attached to the invitation with an id, or nil.
func (i invitation) request(id string) (*message.Message, error) {
	if len(i.Requests) == 0 {
		return nil, nil
	}
	plaintext, err := i.Requests[0].Content()
	if err != nil {
		return nil, err
	}
	m, err := message.Decode([]byte(plaintext), message.Limits{})
	if err != nil {
		return nil, fmt.Errorf("%w: the invitation's request: %w", ErrMalformed, err)
	}
	// Anyone can write an invitation, so its request must not change a connection.
	if m.Dialect != message.Aries || m.Report != nil || isHostsOwn(m) {
		return nil, fmt.Errorf("%w: an invitation cannot carry %.100q", ErrMalformed, m.Type)
	}
	if m.Pthid != "" && m.Pthid != id { // Some protocols find their thread by it.
		return nil, fmt.Errorf("%w: the invitation's request has another parent", ErrMalformed)
	}
	return m, nil
}
