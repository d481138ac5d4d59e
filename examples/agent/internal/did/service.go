package did

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// A ServiceType says which DIDComm a service speaks.
type ServiceType string

// The types of service.
const (
	V1 ServiceType = "did-communication"
	V2 ServiceType = "DIDCommMessaging"
)

// A Service is a place where a DID takes messages.
type Service struct {
	Type          ServiceType
	Endpoint      string   // The peer's own text: check it before you post to it.
	RecipientKeys []string // For V1 only. See [Document.Verkeys].
	RoutingKeys   []string // The keys of mediators.
	Accept        []string
}

// wireService is a service as it is read, with or without did:peer:2's abbreviations.
// A v2 service has the same fields again within its endpoint.
type wireService struct {
	Endpoint      jsontext.Value `json:"serviceEndpoint"`
	S             jsontext.Value `json:"s"`
	URI           string         `json:"uri"`
	RoutingKeys   []string       `json:"routingKeys"`
	R             []string       `json:"r"`
	Accept        []string       `json:"accept"`
	A             []string       `json:"a"`
	RecipientKeys []string       `json:"recipientKeys"`
	Priority      int            `json:"priority"`

	kind ServiceType
}

// wireType is read first, since a service of another kind may give any name another meaning.
type wireType struct {
	Type any `json:"type"`
	T    any `json:"t"`
}

// oneOrMany returns the elements of an array, or any other value by itself.
func oneOrMany(value jsontext.Value) []jsontext.Value {
	var many []jsontext.Value
	if value.Kind() == '[' && json.Unmarshal(value, &many) == nil {
		return many
	}
	return []jsontext.Value{value}
}

func readServices(values []jsontext.Value) ([]Service, error) {
	var wires []wireService
	for _, value := range values {
		var named wireType
		if err := unmarshal("service", value, &named); err != nil {
			return nil, err
		}
		if wire := (wireService{kind: named.kind()}); wire.kind != "" {
			if err := unmarshal("service", value, &wire); err != nil {
				return nil, err
			}
			wires = append(wires, wire)
		}
	}
	slices.SortStableFunc(wires, func(a, b wireService) int { return cmp.Compare(a.Priority, b.Priority) })
	var services []Service
	for _, wire := range wires {
		if len(wire.Endpoint) == 0 {
			wire.Endpoint = wire.S
		}
		for _, endpoint := range oneOrMany(wire.Endpoint) {
			if len(services) == maxServices {
				return nil, fmt.Errorf("%w: more than %d endpoints", ErrTooLong, maxServices)
			}
			var inner wireService
			var err error
			if endpoint.Kind() == '"' {
				err = json.Unmarshal(endpoint, &inner.URI)
			} else {
				err = json.Unmarshal(endpoint, &inner)
			}
			if err != nil || inner.URI == "" {
				return nil, fmt.Errorf("%w: a service has no endpoint", ErrMalformed)
			}
			services = append(services, Service{
				Type:          wire.kind,
				Endpoint:      inner.URI,
				RecipientKeys: wire.RecipientKeys,
				RoutingKeys:   slices.Concat(wire.RoutingKeys, wire.R, inner.RoutingKeys, inner.R),
				Accept:        slices.Concat(wire.Accept, wire.A, inner.Accept, inner.A),
			})
		}
	}
	return services, nil
}

func (w wireType) kind() ServiceType {
	names, _ := w.Type.([]any)
	for _, name := range append(names, w.Type, w.T) {
		switch name {
		case string(V1), "IndyAgent":
			return V1
		case string(V2), "dm":
			return V2
		}
	}
	return ""
}

// object is JSON that is being written.
type object = map[string]any

// write returns the service at an index of its document. Name spells the words that
// did:peer:2 abbreviates.
func (s Service) write(index int, name func(string) string) (object, error) {
	out := object{"id": "#service", name("type"): name(string(s.Type))}
	if index > 0 {
		out["id"] = fmt.Sprintf("#service-%d", index)
	}
	details := out
	switch s.Type {
	case V1:
		out[name("serviceEndpoint")], out["priority"], out["recipientKeys"] = s.Endpoint, index, s.RecipientKeys
		if len(s.RecipientKeys) == 0 {
			out["recipientKeys"] = []string{"#key-1"}
		}
	case V2:
		details = object{"uri": s.Endpoint}
		out[name("serviceEndpoint")] = details
	default:
		return nil, fmt.Errorf("%w: a service of type %q", ErrMalformed, s.Type)
	}
	if len(s.RoutingKeys) > 0 {
		details[name("routingKeys")] = s.RoutingKeys
	}
	if len(s.Accept) > 0 {
		details[name("accept")] = s.Accept
	}
	return out, nil
}

// marshal sorts names, so that the same input always gives the same DID.
func marshal(o object) ([]byte, error) {
	data, err := json.Marshal(o, json.Deterministic(true))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return data, nil
}

// unmarshal cuts the decoder's error short, because it may quote a name of any length.
func unmarshal(what string, data []byte, into any) error {
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("%w: %s: %.200w", ErrMalformed, what, err)
	}
	return nil
}
