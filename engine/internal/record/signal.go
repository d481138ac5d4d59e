package record

import (
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A Signal passes between a parent and a child. It is an input to the thread it is for,
// and its id makes it count once.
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
	Pthid    string           `json:"pthid,omitzero"` // The parent's id on the wire, if that is another.
	Detached bool             `json:"detached,omitzero"`
	Depth    int              `json:"depth,omitzero"`    // How many ancestors it has.
	Identity string           `json:"identity,omitzero"` // Its parent's, if that has moved.
	First    Draft            `json:"first,omitzero"`
}

// Inherit gives a child's opening the names by which the peer knows its parent.
func (o *Opening) Inherit(parent *Thread) { o.Identity, o.Pthid = parent.Identity, parent.Thid }

// A Draft is a message to send.
type Draft struct {
	Name      string                  `json:"name"`
	ID        string                  `json:"id,omitzero"`
	From      string                  `json:"from,omitzero"`
	Body      message.JSON            `json:"body,omitzero"`
	Expires   time.Time               `json:"expires,omitzero"`
	Headers   map[string]message.JSON `json:"headers,omitempty"`
	PleaseAck []string                `json:"please_ack,omitempty"`
	Lang      string                  `json:"lang,omitzero"`
	Accept    []string                `json:"accept_lang,omitempty"`
}
