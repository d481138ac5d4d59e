package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/host"
	"github.com/parley-engine/parley/message"
)

// Both protocols carry their subject as an attachment, and name its format beside it.

const cardFormat = "parley-example/card@v1.0"

type format struct {
	AttachID string `json:"attach_id"`
	Format   string `json:"format"`
}

// attachField has the field in which each message carries attachments.
var attachField = map[string]string{
	"propose-credential":   "filters~attach",
	"offer-credential":     "offers~attach",
	"request-credential":   "requests~attach",
	"issue-credential":     "credentials~attach",
	"propose-presentation": "proposals~attach",
	"request-presentation": "request_presentations~attach",
	"presentation":         "presentations~attach",
}

// fieldOf also knows the names that the definition gives to variants of a message.
func fieldOf(name string) string {
	return attachField[strings.TrimSuffix(strings.TrimSuffix(name, "-will-confirm"), "-please-ack")]
}

// A preview is what a wallet shows of an offer.
type preview struct {
	Type       message.Type `json:"@type"`
	Attributes []attribute  `json:"attributes"`
}

type attribute struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

func draftCard(name string, c card) engine.Draft {
	body := map[string]message.JSON{
		"formats":     toJSON([]format{{AttachID: "card", Format: cardFormat}}),
		fieldOf(name): toJSON([]host.Attachment{host.Attach("card", toJSON(c))}),
	}
	if name == "offer-credential" {
		body["credential_preview"] = toJSON(preview{issueCredential.Type("credential-preview"), []attribute{{"kind", c.Kind}}})
	}
	return engine.Draft{Name: name, Body: body}
}

func toJSON[T card | preview | []format | []host.Attachment](value T) message.JSON {
	text, _ := message.Marshal(value) // These hold only text that was JSON before, or our own.
	return text
}

var errNoCard = errors.New("the message has no library card")

func readCard(step *engine.Step) (c card, err error) {
	var fields map[string]message.JSON
	var formats []format
	var attachments []host.Attachment
	if err := step.Decode(&fields); err != nil {
		return c, err
	}
	if err := errors.Join(fields["formats"].Decode(&formats), fields[fieldOf(step.Name())].Decode(&attachments)); err != nil {
		return c, err
	}
	i := slices.IndexFunc(attachments, func(a host.Attachment) bool { return slices.Contains(formats, format{a.ID, cardFormat}) })
	if i < 0 {
		return c, errNoCard
	}
	content, err := attachments[i].Content()
	if err != nil || content.Decode(&c) != nil || c.Kind == "" {
		return c, errNoCard
	}
	return c, nil
}
