package did

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

var abbreviations = map[string]string{
	"type": "t", "serviceEndpoint": "s", "routingKeys": "r", "accept": "a", string(V2): "dm",
}

func newPeer2(signing, agreeing string, services []Service) (string, error) {
	id := string(Peer2) + ".V" + signing + ".E" + agreeing
	for i, service := range services {
		written, err := service.write(i, func(word string) string { return cmp.Or(abbreviations[word], word) })
		if err != nil {
			return "", err
		}
		data, err := marshal(written)
		if err != nil {
			return "", err
		}
		id += ".S" + base64.RawURLEncoding.EncodeToString(data)
	}
	return id, nil
}

func resolvePeer2(id string) (*Document, error) {
	elements, ok := strings.CutPrefix(id, string(Peer2)+".")
	if !ok {
		return nil, fmt.Errorf("%w: a did:peer:2 without elements", ErrMalformed)
	}
	doc := &Document{ID: id}
	var services []jsontext.Value
	keys := 0
	for element := range strings.SplitSeq(elements, ".") {
		if element == "" || !strings.ContainsAny(element[:1], "AEVIDS") {
			return nil, fmt.Errorf("%w: a did:peer:2 with the purpose %.1q", ErrMalformed, element)
		}
		purpose, text := element[0], element[1:]
		if purpose == 'S' {
			data, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(text, "="))
			if err != nil {
				return nil, fmt.Errorf("%w: a service is not base64url", ErrMalformed)
			}
			// Older agents put a list of services in one element.
			services = append(services, oneOrMany(data)...)
			continue
		}
		keys++
		key, err := parseMultikey(text)
		switch {
		case err != nil:
		case purpose == 'V':
			err = doc.addAuthentication(fmt.Sprintf("#key-%d", keys), key)
		case purpose == 'E':
			err = doc.addAgreement(fmt.Sprintf("#key-%d", keys), key)
		}
		if err != nil {
			return nil, err
		}
	}
	var err error
	if doc.Services, err = readServices(services); err != nil {
		return nil, err
	}
	return doc, nil
}
