package record

import (
	"cmp"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A Parcel is one delivery in the outbox. One of its pointers is set. The tags are those
// of format 1, which stored it as JSON.
type Parcel struct {
	Message *threads.Outbound `json:"message,omitzero"`
	Event   *threads.Event    `json:"event,omitzero"`
	Signal  *Signal           `json:"signal,omitzero"`
	// Failure is the last error of an undelivered parcel.
	Failure string `json:"failure,omitzero"`
	// Link leads to the span of the call that made it.
	Link string `json:"-"`
	// Lacks stands for the parcel's plaintext, or its event's body, until [Parcel.Fill].
	Lacks Ref `json:"-"`

	ofMessage bool // The text of its event is a message's.
	stored    int  // Its length in the outbox.
	textRef   Ref  // Set if it has its text, and that is stored too.
}

// Lane returns the lane in which the parcel is delivered.
func (p *Parcel) Lane() Lane {
	switch {
	case p.Message != nil:
		return Messages
	case p.Event != nil:
		return Events
	case p.Signal != nil:
		return Signals
	}
	return Undelivered
}

// Readable reports whether the parcel holds anything to deliver.
func (p *Parcel) Readable() bool { return p.Lane() != Undelivered }

// text returns the one part of a parcel that may be large. An event's message is kept as
// it was written, since an id may have been made from its text.
func (p *Parcel) text() string {
	switch {
	case p.Lacks != "" || p.textRef != "":
		return string(cmp.Or(p.Lacks, p.textRef))
	case p.Message != nil:
		return string(p.Message.Plaintext)
	case p.Event == nil:
		return ""
	case p.Event.Message != nil:
		p.ofMessage = true
		return string(p.Event.Message.Plaintext)
	}
	return string(p.Event.Body)
}

// Size returns about how many bytes the parcel has with its text.
func (p *Parcel) Size() int64 { return int64(p.stored) + Size(string(p.Lacks)) }

// Fill returns a copy of the parcel with its text.
func (p Parcel) Fill(text string) (_ Parcel, err error) {
	switch p.Lacks = ""; {
	case p.Message != nil:
		p.Message = new(*p.Message)
		p.Message.Plaintext = []byte(text)
	case p.Event != nil && p.ofMessage:
		p.Event = new(*p.Event)
		p.Event.Message, err = Reread(text)
	case p.Event != nil:
		p.Event = new(*p.Event)
		p.Event.Body = message.JSON(text)
	}
	return p, err
}

// Own returns a copy of a filled parcel that stays as it is whatever the host does with a result.
func (p Parcel) Own() *Parcel {
	if p.Message != nil {
		p.Message = new(*p.Message)
		p.Message.Plaintext = slices.Clone(p.Message.Plaintext)
	}
	if p.Event != nil {
		if p.Event = new(*p.Event); p.Event.Cause != nil {
			p.Event.Cause = new(*p.Event.Cause)
		}
		if p.Event.Dispute != nil {
			p.Event.Dispute = new(*p.Event.Dispute)
		}
	}
	return &p
}

// encodeParcel returns the stored form of a parcel of the thread with this key.
func (c *Codec) encodeParcel(key threads.Key, p *Parcel, text string) (_ string, err error) {
	if p.Signal != nil {
		if text, err = jsonx.Marshal(p.Signal); err != nil {
			return "", fail.Translate(err, "cannot store a delivery")
		}
	}
	c.coder.reset(Format)
	c.coder.parcel(key, p, &text)
	return string(c.coder.out), nil
}

// DecodeParcel reads a parcel of the thread with this key. If it cannot, the parcel is not
// [Parcel.Readable], and keeps the text in its Failure.
func DecodeParcel(key threads.Key, value string) Parcel {
	p, ok := decodeParcel(key, value)
	if !ok {
		p = Parcel{Failure: "it is corrupt: " + plain.Line(value)}
	}
	p.stored = len(value)
	return p
}

func decodeParcel(key threads.Key, value string) (p Parcel, ok bool) {
	switch {
	case strings.HasPrefix(value, "{"):
		return decodeFormat1Parcel(value)
	case value == "" || value[0] < 2 || value[0] > Format:
		return p, false
	}
	var text string
	c := coder{format: value[0], reading: true, in: value[1:]}
	switch c.parcel(key, &p, &text); {
	case c.broken || c.newer || c.at < len(c.in):
		return p, false
	case p.Signal != nil:
		return p, jsonx.Unmarshal(text, p.Signal) == nil
	case isRef(text):
		p.Lacks = Ref(text)
		return p, true
	}
	p, err := p.Fill(text)
	return p, err == nil
}

func decodeFormat1Parcel(value string) (Parcel, bool) {
	var s struct {
		Parcel
		Plaintext string `json:"plaintext"`
	}
	err := jsonx.Unmarshal(value, &s)
	if err == nil && s.Event != nil && s.Plaintext != "" {
		s.Event.Message, err = Reread(s.Plaintext)
	}
	return s.Parcel, err == nil
}
