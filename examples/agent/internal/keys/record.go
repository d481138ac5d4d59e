package keys

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json"
)

const maxLabel = 32 << 10

// A record is an identity as one line of the file.
type record struct {
	Label string `json:"label"`
	DID   string `json:"did"`
	Seed  []byte `json:"seed"`
}

// line begins with a newline too, which ends a line that a crash has left unfinished.
func (r record) line() ([]byte, error) {
	if len(r.Label) > maxLabel {
		return nil, fmt.Errorf("%w: %d bytes, of at most %d", ErrLabel, len(r.Label), maxLabel)
	}
	data, err := json.Marshal(r)
	if err != nil {
		return nil, fmt.Errorf("%w: not UTF-8", ErrLabel)
	}
	return fmt.Appendf(nil, "\n%s\n", data), nil
}

// parse returns no identity for a line that is empty, or was cut short by a crash and
// so never used.
func parse(line []byte) (*Identity, error) {
	if bytes.HasPrefix(line, []byte("\xff\xfe")) || bytes.HasPrefix(line, []byte("\xfe\xff")) {
		return nil, errors.New("UTF-16, which must be saved as UTF-8")
	}
	// A power cut can leave zeros where the end of a write should be.
	line = bytes.TrimRight(bytes.TrimPrefix(line, []byte("\ufeff")), "\x00\r\n")
	var r record
	if err := json.Unmarshal(line, &r); errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, nil
	} else if err != nil {
		// The decoder's own words might quote a secret.
		return nil, errors.New("not a record, which is one JSON object on one line")
	}
	identity, err := restore(r.DID, r.Seed)
	if err != nil {
		return nil, err
	}
	identity.Label = r.Label
	return identity, nil
}
