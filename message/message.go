// Package message reads and writes plaintext DIDComm messages.
//
// One [Message] type stands for all three dialects. [Decode] detects the dialect
// and reads what the sender meant, noting each departure from the specification;
// [Message.Encode] writes the specification's form.
package message

import (
	"cmp"
	"math"
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/problem"
)

// The types of the messages that belong to no protocol of the host's.
const (
	ReportType      Type = "https://didcomm.org/report-problem/2.0/problem-report"
	EmptyType       Type = "https://didcomm.org/empty/1.0/empty"
	AriesReportType Type = "https://didcomm.org/notification/1.0/problem-report"
	AriesAckType    Type = "https://didcomm.org/report-problem/1.0/ack"
)

// A Message is a plaintext message in any dialect. A header that it lacks has
// its zero value.
type Message struct {
	Dialect Dialect
	ID      string
	Type    Type
	Thid    string
	Pthid   string
	// From and To are what the message says of itself. They prove nothing.
	From    string
	To      []string
	Created time.Time
	Expires time.Time

	// Order is the message's place among its sender's on the thread, from 1. The
	// Aries dialect counts from 0 on the wire.
	Order int
	// Received says which orders the sender has seen. Nil means that it does not say.
	Received []ReceivedOrders
	// SentCount is 2 or more on a copy that was sent again.
	SentCount int

	// Ack lists the messages that this one acknowledges, oldest first.
	Ack []string
	// PleaseAck lists the messages for which an ack is asked; "" is this one.
	PleaseAck []string

	// Lang is the language of the text in Body.
	Lang string
	// AcceptLang lists the languages that the sender prefers, best first.
	AcceptLang []string

	// Body is an object. In the Aries dialect it is made of the fields that are no decorators.
	Body JSON
	// Headers holds all other headers as they came, attachments among them. Under
	// "~thread" and "~timing" it has the parts of those that have no field here.
	Headers map[string]JSON
	// Report is set if the message is a problem report. Encode then writes it, and
	// of Body only the fields that Report does not stand for.
	Report *problem.Report

	// Departures lists, in words, how a decoded message leaves its specification.
	Departures []string
	// Plaintext is what the message was decoded from.
	Plaintext JSON
}

// ThreadID returns the id of the message's thread: Thid, or else its own id.
func (m *Message) ThreadID() string { return cmp.Or(m.Thid, m.ID) }

// ReceivedOrders says which of one party's messages have been seen.
type ReceivedOrders struct {
	ID   string // The party.
	Last int    // The highest order seen, or 0.
	Gaps []int  // The lower orders not seen.
}

// Seen returns the highest order up to which nothing is missing.
func (r ReceivedOrders) Seen() int {
	seen := r.Last
	for _, gap := range r.Gaps {
		seen = min(seen, max(gap-1, 0))
	}
	return seen
}

// maxOrder keeps arithmetic on orders from overflowing on any platform.
const maxOrder = math.MaxInt32 / 2

// JSON is the text of a JSON value. The empty JSON stands for no value.
type JSON string

func (j JSON) trimmed() string { return strings.TrimSpace(string(j)) }

// Marshal returns v as JSON. Struct tags work as in encoding/json.
func Marshal(v any) (JSON, error) {
	if raw, ok := v.(JSON); ok {
		return raw, nil
	}
	text, err := jsonx.Marshal(v)
	if err != nil {
		return "", fail.Payload(err, "cannot write a %T as JSON", v)
	}
	return JSON(text), nil
}

// Decode reads j into v, which it leaves as it is if j is empty.
func (j JSON) Decode(v any) error {
	if j == "" {
		return nil
	}
	if err := jsonx.Unmarshal(string(j), v); err != nil {
		return fail.Payload(err, "cannot read JSON as a %T", v)
	}
	return nil
}

// MarshalJSON returns j itself, or null if it is empty.
func (j JSON) MarshalJSON() ([]byte, error) {
	if j == "" {
		return []byte("null"), nil
	}
	return []byte(j), nil
}

// UnmarshalJSON keeps data as it is.
func (j *JSON) UnmarshalJSON(data []byte) error {
	*j = JSON(data)
	return nil
}

// MarshalJSON returns the message's plaintext: as it was read, or else encoded.
func (m *Message) MarshalJSON() ([]byte, error) {
	if m.Plaintext != "" {
		return []byte(m.Plaintext), nil
	}
	return m.Encode(Unlimited())
}

// UnmarshalJSON is [Decode] without limits.
func (m *Message) UnmarshalJSON(data []byte) error {
	decoded, err := Decode(data, Unlimited())
	if err != nil {
		return err
	}
	*m = *decoded
	return nil
}
