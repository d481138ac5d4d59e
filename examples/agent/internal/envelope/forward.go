package envelope

import (
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/google/uuid"

	"github.com/parley-engine/parley/examples/agent/internal/did"
)

// object is JSON that is being written.
type object = map[string]any

func checkRoute(mediators int) error {
	if mediators > MaxMediators {
		return fmt.Errorf("%w: %d routing keys", ErrTooLarge, mediators)
	}
	return nil
}

// forwardV1 wraps an envelope for each mediator. The first is nearest the recipient.
func forwardV1(packed []byte, next did.Verkey, routing []did.Verkey) ([]byte, error) {
	for _, mediator := range routing {
		forward, err := json.Marshal(object{
			"@type": "https://didcomm.org/routing/1.0/forward",
			"@id":   uuid.NewString(),
			"to":    next.String(),
			"msg":   jsontext.Value(packed),
		})
		if err != nil {
			return nil, err
		}
		if packed, err = packV1(forward, nil, []did.Verkey{mediator}); err != nil {
			return nil, err
		}
		next = mediator
	}
	return packed, nil
}

// forwardV2 wraps an envelope for each mediator. The last is nearest the recipient.
func forwardV2(packed []byte, next string, routing []string) ([]byte, error) {
	for _, url := range slices.Backward(routing) {
		mediator, theirs, err := routingKeys(url)
		if err != nil {
			return nil, classify("routing key", err)
		}
		forward, err := json.Marshal(object{
			"type":        "https://didcomm.org/routing/2.0/forward",
			"id":          uuid.NewString(),
			"to":          []string{mediator},
			"body":        object{"next": next},
			"attachments": []object{{"media_type": MediaTypeV2, "data": object{"json": jsontext.Value(packed)}}},
		})
		if err != nil {
			return nil, err
		}
		if packed, err = packV2(forward, nil, "", mediator, theirs); err != nil {
			return nil, err
		}
		next = url
	}
	return packed, nil
}

// routingKeys returns the key that a DID URL names, or all the keys of a DID.
func routingKeys(url string) (mediator string, theirs []did.AgreementKey, err error) {
	doc, err := did.Resolve(url)
	if err != nil {
		return "", nil, err
	}
	_, fragment := did.Split(url)
	if fragment == "" {
		return doc.ID, doc.KeyAgreement, nil
	}
	key, err := doc.Agreement(fragment)
	return doc.ID, []did.AgreementKey{{ID: fragment, Key: key}}, err
}
