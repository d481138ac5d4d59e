package host

import (
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/parley-engine/parley/message"
)

// An Attachment holds JSON within an Aries message (Aries RFC 0017).
type Attachment struct {
	ID       string `json:"@id"`
	MimeType string `json:"mime-type"`
	Data     struct {
		Base64 string       `json:"base64,omitempty"`
		JSON   message.JSON `json:"json,omitzero"`
	} `json:"data"`
}

// Attach returns an attachment with some content.
func Attach(id string, content message.JSON) Attachment {
	a := Attachment{ID: id, MimeType: "application/json"}
	a.Data.Base64 = base64.StdEncoding.EncodeToString([]byte(content))
	return a
}

// Content returns what the attachment holds. It follows no link.
func (a Attachment) Content() (message.JSON, error) {
	if a.Data.JSON != "" {
		return a.Data.JSON, nil
	}
	content, err := decodeBase64(a.Data.Base64)
	return message.JSON(content), err
}

// toURLAlphabet also mends a "+" that the query of a URL has turned into a space.
var toURLAlphabet = strings.NewReplacer("+", "-", " ", "-", "/", "_", "=", "")

// decodeBase64 reads either alphabet, padded or not, since agents write them all.
func decodeBase64(text string) ([]byte, error) {
	data, err := base64.RawURLEncoding.DecodeString(toURLAlphabet.Replace(text))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return data, nil
}
