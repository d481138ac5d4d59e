package host

import (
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
	DID      string       `json:"did"` // The did:key of the first key, if the peer gave no DID.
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
	if n := len(s.RecipientKeys); n == 0 || n+len(s.RoutingKeys) > envelope.MaxRecipients {
		return Address{}, fmt.Errorf("%w: a service has no key, or too many", ErrMalformed)
	}
	recipients, err := doc.Verkeys(s.RecipientKeys)
	routing, routingErr := doc.Verkeys(s.RoutingKeys)
	if err := errors.Join(err, routingErr); err != nil {
		return Address{}, err
	}
	a := Address{DID: doc.ID, Endpoint: s.Endpoint, Keys: recipients, Routing: routing}
	if a.DID == "" {
		a.DID = recipients[0].DID()
	}
	return a, nil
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
