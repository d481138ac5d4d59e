package record

import (
	"time"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A Lane is one queue of a thread's outbox. Each is delivered in order and backs off
// by itself, so the host still hears of a thread whose peer is down.
type Lane int64

// The lanes.
const (
	Messages Lane = iota
	Events
	Signals
	// Undelivered holds the parcels that ran out of attempts, until the host asks.
	Undelivered
)

// Lanes lists those that are delivered, in the order in which a call does so.
var Lanes = [...]Lane{Messages, Signals, Events}

// Seq returns the store's number for the lane's nth parcel, from 0.
func (l Lane) Seq(n int64) int64 { return int64(l)<<48 + n + 1 }

// Outbox is the state of a thread's lanes. The store holds the parcels.
type Outbox [Undelivered + 1]Queue

// A Queue has the parcels numbered from Head up to, but not including, Tail.
type Queue struct {
	Head, Tail int64
	// Attempts counts the failed deliveries of the head.
	Attempts int
	// Due is when the queue may next be leased: the end of a lease or a backoff.
	Due time.Time
	// Lease counts the leases, so that a holder can tell that it has lost its own.
	Lease int64
}

// Len returns the number of parcels waiting.
func (q *Queue) Len() int { return int(q.Tail - q.Head) }

// Len returns the number of parcels in all lanes.
func (o *Outbox) Len() (n int) {
	for i := range o {
		n += o[i].Len()
	}
	return n
}

// Due returns when a lane may next be leased, or zero if none needs it.
func (o *Outbox) Due() time.Time {
	return Earliest(o[Messages].Due, o[Events].Due, o[Signals].Due)
}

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

// Encode returns the parcel's stored form.
func (p Parcel) Encode() (string, error) {
	value, err := jsonx.Marshal(p)
	return value, fail.Translate(err, "cannot store a delivery")
}

// DecodeParcel reads what [Parcel.Encode] wrote. If it cannot, the parcel is not
// [Parcel.Readable], and keeps the text in its Failure.
func DecodeParcel(value string) Parcel {
	var p Parcel
	if err := jsonx.Unmarshal(value, &p); err != nil {
		return Parcel{Failure: "it is corrupt: " + plain.Line(value)}
	}
	return p
}

// Readable reports whether the parcel holds anything to deliver.
func (p Parcel) Readable() bool { return p.Message != nil || p.Event != nil || p.Signal != nil }

// A Signal passes between a parent and a child, which have the same Self. It is
// an input to the thread it is for, and its id makes it count once.
type Signal struct {
	Kind SignalKind `json:"kind"`
	ID   string     `json:"id"`
	Self string     `json:"self"`
	From string     `json:"from"`
	To   string     `json:"to"`

	Opening *Opening `json:"opening,omitzero"` // For StartChild.

	// For ChildEnded.
	Status threads.Status `json:"status,omitzero"`
	Cause  *threads.Cause `json:"cause,omitzero"`
	// Peer is set if the peer opened the child. It counts only if the parent is theirs too.
	Peer string `json:"peer,omitzero"`
}

// A SignalKind says what a [Signal] asks.
type SignalKind string

// The kinds of signal.
const (
	StartChild   SignalKind = "start"
	AbandonChild SignalKind = "abandon"
	AdoptChild   SignalKind = "adopt"
	ChildEnded   SignalKind = "ended"
)

// An Opening is a thread to start.
type Opening struct {
	Protocol message.Protocol `json:"protocol"`
	Role     string           `json:"role,omitzero"`
	Peer     string           `json:"peer,omitzero"`
	Dialect  message.Dialect  `json:"dialect,omitzero"`
	Parent   string           `json:"parent,omitzero"`
	Detached bool             `json:"detached,omitzero"`
	Depth    int              `json:"depth,omitzero"` // How many ancestors it has.
	First    Draft            `json:"first,omitzero"`
}

// A Draft is a message to send.
type Draft struct {
	Name      string                  `json:"name"`
	ID        string                  `json:"id,omitzero"`
	Body      message.JSON            `json:"body,omitzero"`
	Expires   time.Time               `json:"expires,omitzero"`
	Headers   map[string]message.JSON `json:"headers,omitempty"`
	PleaseAck []string                `json:"please_ack,omitempty"`
	Lang      string                  `json:"lang,omitzero"`
	Accept    []string                `json:"accept_lang,omitempty"`
}
