package host

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
)

const maxEndpoint = 2 << 10

// An Address says where a peer takes DIDComm v1 envelopes, and with which keys it
// sends them. For a DIDComm v2 peer it has only the DID.
type Address struct {
	DID      string       `json:"did"` // Made from the keys, if the peer gave none.
	Endpoint string       `json:"endpoint,omitempty"`
	Keys     []did.Verkey `json:"keys,omitempty"`
	Routing  []did.Verkey `json:"routing,omitempty"` // The keys of its mediators.
}

func (a Address) has(key did.Verkey) bool { return slices.Contains(a.Keys, key) }

// A service is an address as an invitation or a ~service decorator writes it.
type service struct {
	ID            string   `json:"id,omitempty"`
	Type          string   `json:"type,omitempty"`
	RecipientKeys []string `json:"recipientKeys"`
	RoutingKeys   []string `json:"routingKeys"`
	Endpoint      string   `json:"serviceEndpoint"`
}

// address reads the service's keys, which may be references into a document.
func (s service) address(doc *did.Document) (Address, error) {
	if !isHTTP(s.Endpoint) {
		return Address{}, ErrNoService
	}
	if n := len(s.RecipientKeys); n == 0 || n > envelope.MaxRecipients || len(s.RoutingKeys) > envelope.MaxMediators {
		return Address{}, fmt.Errorf("%w: a service has no key, or too many", ErrMalformed)
	}
	recipients, err := doc.Verkeys(s.RecipientKeys)
	routing, routingErr := doc.Verkeys(s.RoutingKeys)
	if err := errors.Join(err, routingErr); err != nil {
		return Address{}, err
	}
	return Address{DID: cmp.Or(doc.ID, nameOf(recipients)), Endpoint: s.Endpoint, Keys: recipients, Routing: routing}, nil
}

// nameOf names a peer that gave only keys. Any of them may speak for it, and it need hold
// only one. So the name of several is that of none of them.
func nameOf(keys []did.Verkey) string {
	names := make([]string, len(keys))
	for i, key := range keys {
		names[i] = key.DID()
	}
	if len(names) == 1 {
		return names[0]
	}
	return "urn:uuid:" + derive(names...)
}

// resolve returns the DIDComm v1 address in a DID.
func resolve(id string) (Address, error) {
	doc, s, err := resolveService(id, did.V1)
	if err != nil {
		return Address{}, err
	}
	return service{RecipientKeys: s.RecipientKeys, RoutingKeys: s.RoutingKeys, Endpoint: s.Endpoint}.address(doc)
}

// resolveService returns a DID's document, and its first service of a type over HTTP.
func resolveService(id string, kind did.ServiceType) (*did.Document, did.Service, error) {
	doc, err := did.Resolve(id)
	if err != nil {
		return nil, did.Service{}, err
	}
	for _, s := range doc.Services {
		if s.Type == kind && isHTTP(s.Endpoint) {
			return doc, s, nil
		}
	}
	return nil, did.Service{}, ErrNoService
}

func isHTTP(endpoint string) bool {
	u, err := url.Parse(endpoint)
	return err == nil && len(endpoint) <= maxEndpoint && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}
