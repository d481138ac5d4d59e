package envelope

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// maxList bounds each list that is read, since "{}," takes far more memory than text.
const maxList = 256

var shortLists = json.WithUnmarshalers(json.UnmarshalFromFunc(func(dec *jsontext.Decoder, _ any) error {
	if kind, read := dec.StackIndex(dec.StackDepth()); kind == '[' && read == maxList {
		return fmt.Errorf("%w: more than %d entries in %.40q", ErrTooLarge, maxList, dec.StackPointer().Parent())
	}
	return errors.ErrUnsupported // Decode the value as usual.
}))

// unmarshal matches names exactly and refuses one that occurs twice, so that no
// later reader can see another value than the one that was checked.
func unmarshal(what string, data []byte, into any) error {
	switch err := json.Unmarshal(data, into, shortLists); {
	case err == nil:
		return nil
	case errors.Is(err, ErrTooLarge):
		return fmt.Errorf("%s: %w", what, errors.Unwrap(err))
	default:
		// The decoder's error may quote a name of any length.
		return fmt.Errorf("%w: %s: %.200w", ErrMalformed, what, err)
	}
}

// decodePart reads JSON in base64url.
func decodePart(what, text string, into any) error {
	data, err := decode(text)
	if err != nil {
		return fmt.Errorf("%w: %s: %w", ErrMalformed, what, err)
	}
	return unmarshal(what, data, into)
}

func encodePart(value any) (string, error) {
	data, err := json.Marshal(value)
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return encode(data), nil
}

func encode(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }

// decode takes padding too, which RFC 0019 asks of a reader.
func decode(text string) ([]byte, error) {
	return base64.RawURLEncoding.DecodeString(strings.TrimRight(text, "="))
}

// A blob is bytes, and base64url in JSON.
type blob []byte

func (b blob) MarshalText() ([]byte, error) { return []byte(encode(b)), nil }

func (b *blob) UnmarshalText(text []byte) (err error) {
	*b, err = decode(string(text))
	return err
}
