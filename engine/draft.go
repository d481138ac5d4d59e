package engine

import (
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
)

// A Draft is a message to send. Only Name is required.
type Draft struct {
	// Name is the message's name, spelled as in the definition.
	Name string
	// Body is written as a JSON object. A [message.JSON] is sent as it is.
	Body any
	// ID is the message's id. Default: a new one, or the thread's for its first
	// message. An id is refused if the thread has had it before, so a listener that
	// derives it from its event sends once however often it hears.
	ID string
	// From is a new identity of ours to send it from. The thread moves to that in the
	// same commit, as with [Engine.Rotate]. Default: the thread's present one.
	From string
	// Expires is sent as expires_time, and if the state that the message leads to
	// receives a message or has a timeout, it is our deadline there. Default: that state's timeout.
	Expires time.Time
	// PleaseAck lists the messages that the peer is asked to acknowledge, with ""
	// for this one. Its answer is a [threads.EventAcked].
	PleaseAck []string
	// Lang is the language of the text in Body.
	Lang string
	// AcceptLang lists the languages in which we want the peer's text, best first.
	AcceptLang []string
	// Headers are further headers or decorators, such as "attachments".
	Headers map[string]message.JSON
}

func (d Draft) encode() (record.Draft, error) {
	body, err := encodeBody(d.Body)
	return record.Draft{
		Name: d.Name, ID: d.ID, From: d.From, Body: body, Expires: d.Expires, Headers: d.Headers,
		PleaseAck: d.PleaseAck, Lang: d.Lang, Accept: d.AcceptLang,
	}, err
}

func encodeBody(body any) (message.JSON, error) {
	if body == nil {
		return "", nil
	}
	text, err := message.Marshal(body)
	if text == "null" { // A nil map or pointer.
		text = ""
	}
	return text, err
}

// An Opening is a thread to start. Protocol and Self are required.
type Opening struct {
	Protocol message.Protocol
	// Role may be left out if only one role of the protocol is registered.
	Role string
	// Self is our identity on the thread.
	Self string
	// Peer is the other party. Default: the first authenticated sender that the
	// thread accepts, as for an invitation.
	Peer string
	// ID is the thread's id. Default: that of First, or a new one.
	ID string
	// First is the opening message. Without one, the thread waits in its initial state.
	First Draft
	// Dialect is how the thread's messages are written. Default: the definition's.
	Dialect message.Dialect
	// Parent makes this a child of the thread with that id and the same Self. The
	// parent hears when it ends, and abandons it if the step that was the parent's
	// newest is undone.
	Parent string
	// Detached keeps a child alive whatever becomes of its parent.
	Detached bool
}

func (o Opening) encode() (record.Opening, error) {
	first, err := o.First.encode()
	return record.Opening{
		Protocol: o.Protocol, Role: o.Role, Peer: o.Peer, Dialect: o.Dialect,
		Parent: o.Parent, Detached: o.Detached, First: first,
	}, err
}
