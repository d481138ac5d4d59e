package envelope

import (
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/parley-engine/parley/examples/agent/internal/did"
)

// headers are the parts of a v2 plaintext that must agree with its envelope.
type headers struct {
	From      string   `json:"from"`
	To        []string `json:"to"`
	FromPrior *string  `json:"from_prior"`

	// These tell a message from a further envelope.
	Type       jsontext.Value `json:"type"`
	Ciphertext jsontext.Value `json:"ciphertext"`
	Payload    jsontext.Value `json:"payload"`
}

func readHeaders(plaintext []byte) (*headers, error) {
	if err := checkSize(plaintext); err != nil {
		return nil, err
	}
	if jsontext.Value(plaintext).Kind() != '{' {
		return nil, fmt.Errorf("%w: the plaintext is not a JSON object", ErrMalformed)
	}
	var h headers
	return &h, unmarshal("plaintext", plaintext, &h)
}

func (h *headers) encrypted() bool { return h.Type == nil && h.Ciphertext != nil }

func (h *headers) signed() bool { return h.Type == nil && h.Payload != nil }

// addressee returns a DID as "to" spells it. A message without "to" is for whoever gets it.
func (h *headers) addressee(id string) (spelled string, ok bool) {
	for _, to := range h.To {
		if did.Same(to, id) {
			spelled, _ = did.Split(to)
			return spelled, true
		}
	}
	return id, h.To == nil
}

func (h *headers) check(m *Message) error {
	_, addressed := h.addressee(m.To.DID)
	switch {
	case h.encrypted():
		return fmt.Errorf("%w: an envelope within authcrypt", ErrMalformed)
	case h.signed():
		return fmt.Errorf("%w: a signed message", ErrUnsupported)
	case m.From != "" && !did.Same(h.From, m.From):
		return fmt.Errorf(`%w: "from" is not the DID of skid`, ErrForged)
	case !addressed:
		return fmt.Errorf(`%w: "to" does not list the DID of kid`, ErrForged)
	}
	return nil
}
