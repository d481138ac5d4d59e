package record

import (
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// A Parcel is one item of the outbox. One of its pointers is set.
type Parcel struct {
	Message *threads.Outbound `json:"message,omitzero"`
	Event   *threads.Event    `json:"event,omitzero"`
	Signal  *Signal           `json:"signal,omitzero"`
	// Failure is the last error of an undelivered parcel.
	Failure string `json:"failure,omitzero"`
}

// Lane returns the lane in which the parcel is delivered.
func (p Parcel) Lane() Lane {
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

// stored is a parcel in the outbox. An event's message is kept as a string: written as
// JSON it would lose its spacing, and with that an id that was made from its text.
type stored struct {
	Parcel
	Plaintext string `json:"plaintext,omitzero"`
}

// Encode returns the parcel's stored form.
func (p Parcel) Encode() (string, error) {
	s := stored{Parcel: p}
	if p.Event != nil && p.Event.Message != nil {
		event := *p.Event
		s.Event, s.Plaintext, event.Message = &event, string(event.Message.Plaintext), nil
	}
	value, err := jsonx.Marshal(&s)
	return value, fail.Translate(err, "cannot store a delivery")
}

// DecodeParcel reads what [Parcel.Encode] wrote. If it cannot, the parcel is not
// [Parcel.Readable], and keeps the text in its Failure.
func DecodeParcel(value string) Parcel {
	var s stored
	err := jsonx.Unmarshal(value, &s)
	if err == nil && s.Event != nil && s.Plaintext != "" {
		s.Event.Message, err = Reread(s.Plaintext)
	}
	if err != nil {
		return Parcel{Failure: "it is corrupt: " + plain.Line(value)}
	}
	return s.Parcel
}

// Readable reports whether the parcel holds anything to deliver.
func (p Parcel) Readable() bool { return p.Message != nil || p.Event != nil || p.Signal != nil }
