package jsonx

import (
	"cmp"
	stdjson "encoding/json"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
)

// hostOptions treat the host's types as encoding/json would, since that is what
// their tags were written for. Nil and empty stay apart, so undo is exact.
var hostOptions = json.JoinOptions(
	json.Deterministic(true),
	json.FormatNilMapAsNull(true),
	json.FormatNilSliceAsNull(true),
	json.MatchCaseInsensitiveNames(true),
	json.WithMarshalers(json.MarshalToFunc(writeNumber)),
	json.WithUnmarshalers(json.UnmarshalFromFunc(readNumber)),
	jsonv1.FormatByteArrayAsArray(true),
	jsonv1.FormatDurationAsNano(true),
	jsonv1.MatchCaseSensitiveDelimiter(true),
	jsonv1.MergeWithLegacySemantics(true),
	jsonv1.OmitEmptyWithLegacySemantics(true),
	jsonv1.ParseBytesWithLooseRFC4648(true),
	jsonv1.ParseTimeWithLooseRFC3339(true),
	jsonv1.StringifyWithLegacySemantics(true),
	jsonv1.UnmarshalArrayFromAnyLength(true),
)

// A slice of a named byte type is written as an array, which is what peers on any release
// read, and is also read from the base64 that encoding/json writes.
var (
	readOptions = json.JoinOptions(hostOptions, jsonv1.FormatBytesWithLegacySemantics(true))
	knownOnly   = json.JoinOptions(readOptions, json.RejectUnknownMembers(true))
)

// Marshal returns a value of the host's as JSON, the same bytes each time.
func Marshal(v any) (string, error) {
	data, err := json.Marshal(v, hostOptions)
	return string(data), err
}

// Unmarshal reads JSON into a value of the host's.
func Unmarshal(text string, v any) error {
	return json.Unmarshal([]byte(text), v, readOptions)
}

// UnmarshalAll is [Unmarshal] that reports whether v took all of the text. If it did
// not, as when it has no field for a member, v may be half filled.
func UnmarshalAll(text string, v any) bool {
	return text == "" || json.Unmarshal([]byte(text), v, knownOnly) == nil
}

func writeNumber(enc *jsontext.Encoder, n stdjson.Number) error {
	text := cmp.Or(string(n), "0")
	if !isNumber(text) {
		return fmt.Errorf("%.80q is not a number", text)
	}
	quoted, _ := json.GetOption(enc.Options(), json.StringifyNumbers)
	if kind, members := enc.StackIndex(enc.StackDepth()); quoted || kind == '{' && members%2 == 0 {
		return enc.WriteToken(jsontext.String(text))
	}
	return enc.WriteValue(jsontext.Value(text))
}

// readNumber also takes one in quotes, as encoding/json does and as stored data may have it.
func readNumber(dec *jsontext.Decoder, n *stdjson.Number) error {
	value, err := dec.ReadValue()
	if err != nil || value.Kind() == 'n' {
		return err
	}
	text := Text(string(value))
	if text != "" && !isNumber(text) {
		return errors.New("it is not a number")
	}
	*n = stdjson.Number(text)
	return nil
}

func isNumber(text string) bool {
	value := jsontext.Value(text)
	return value.Kind() == '0' && value.IsValid() && text[0] > ' ' && text[len(text)-1] > ' '
}
