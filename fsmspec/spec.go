// Package fsmspec holds protocol definitions: the roles of a two-party protocol
// as state machines, with its timeouts, error limit and problem rules.
//
// A [Spec] comes from YAML or JSON ([Load], [LoadFS], [Parse]), from an existing
// looplab/fsm table ([FromEvents]), or from a Go literal.
package fsmspec

import (
	"cmp"
	"time"

	"github.com/parley-engine/parley/breaker"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
)

// A Spec defines a protocol. Each field's comment begins with its key in a file.
type Spec struct {
	// protocol: the URI, which ends in a version.
	Protocol message.Protocol
	// dialect: how the threads that we start are written. Default DIDComm v2.
	Dialect message.Dialect
	// sequenced: whether messages carry order headers and are taken in order.
	Sequenced bool
	// wins: messages that take back whatever crossed them, so that they may be sent
	// while the peer is sending too. It needs Sequenced.
	Wins []string
	// resend: whether what the peer has not shown that it has is sent again. It needs
	// Sequenced. In a file, a bare duration stands for after.
	Resend Resend
	// on_protocol_error: what scope "p" does. Default [Reset].
	OnProtocolError Ending
	// every_error_ends: whether every error abandons the thread, whatever its scope.
	EveryErrorEnds bool
	// codes: the protocol's own problem codes, each with its scope. They are sent as
	// written, in any dialect.
	Codes map[problem.Code]problem.Scope
	// send_again: codes of scope "m" after which the very same message may be sent once more.
	SendAgain []problem.Code
	// withhold_warnings: whether our warnings only reach the host, since the protocol's
	// agents give up on any report.
	WithholdWarnings bool
	// max_errors: the error limit of each thread, as count, per and in_a_row.
	MaxErrors breaker.Limit
	// hold: the limits on messages that come early.
	Hold Hold
	// trail: how many steps are kept for scope "m". Default 16.
	Trail int
	// problems: what to do about warnings, and the scope of codes that have none.
	Problems policy.Rules
	// report_type: the type of our reports, if the protocol has adopted them: a name
	// in the protocol, such as "problem-report", or a whole URI. Default: the dialect's.
	ReportType string
	// messages: the messages whose name alone does not say what they are on the wire.
	Messages map[string]Message
	// roles: one or two roles, by name.
	Roles map[string]Role
	// accept: findings of the checker that are intended.
	Accept []Accepted
}

// Accepted names findings of the checker that are intended. An empty name matches any.
type Accepted struct {
	// kind: the kind of finding, such as "refusal".
	Kind string
	// role: the role that it is about.
	Role string
	// state: the state that it is about.
	State string
	// message: the message or local event that it is about.
	Message string
	// reason: why it is intended. Required.
	Reason string
}

// An Ending is what an error of scope "p" does to a thread.
type Ending string

// The endings.
const (
	Reset   Ending = "reset"   // Back to the initial state, from where it may begin again.
	Abandon Ending = "abandon" // Ended for good.
)

// Resend has each message and report sent again until the peer shows that it has it.
type Resend struct {
	// after: when to send the first copy. The interval then doubles. Zero is never.
	After time.Duration
	// for: how long to keep trying, before the host is told. Default 7 days.
	For time.Duration
}

// Lasts returns For, or its default.
func (r Resend) Lasts() time.Duration { return cmp.Or(r.For, 7*24*time.Hour) }

// Hold limits the messages that wait on a thread because they came early.
type Hold struct {
	// count: how many may wait. Default 32.
	Count int
	// for: how long each may wait. Default 1 hour.
	For time.Duration
}

// A Message says what a name in the states stands for. Several names may share a
// type and differ in their conditions, so that the next state depends on what a
// message holds. Of those that match, the one with the most conditions is taken.
type Message struct {
	// type: a name in the protocol, or the URI of a type borrowed from another.
	// Default: the message's own name.
	Type string
	// also: further types that are received as this message.
	Also []string
	// when: fields that the body has, with these values; null stands for an absent
	// one. They are added to a body that we send without them.
	When map[string]message.JSON
	// please_ack: whether it is this message only if it asks for an ack.
	PleaseAck bool
	// thread: how it names its thread. Default: in thid.
	Thread Threading
}

// A Threading is a way for a message to name its thread other than in thid.
type Threading string

// The threadings.
const (
	ByPthid Threading = "pthid" // In pthid, and the message has no thid.
	AsChild Threading = "child" // In pthid, and its thid is its own id.
)

// A Role is the state machine of one party. [Spec.Expanded] writes out its Any, Like and Mirror.
type Role struct {
	// initial: the state in which a thread begins.
	Initial string
	// states: the states, by name.
	States map[string]State
	// any: what every state allows that is not final. A state's own entry wins.
	Any Any
	// like: the other role, if this one has the same states. What this one gives
	// itself is laid over those, entry by entry.
	Like string
	// mirror: as Like, but with send and receive swapped, and without the other's
	// local events, timeouts, defer, ignore and commits.
	Mirror string
}

// Any holds the entries that many states of a role share. Its fields are those of a [State].
type Any struct {
	Send, Receive, Event map[string]string
	Choose               Choices
	Ignore               []string
	// except: the states that have none of these entries.
	Except []string
}

// Choices lists the states that a handler may choose instead of the one to which a
// transition leads. In a file they follow that one, as in "move: [my-turn, lost]".
type Choices struct {
	Send, Receive, Event map[string][]string
}

// A State is one state of a role.
type State struct {
	// send: the messages that we may send here, each with the state it leads to.
	Send map[string]string
	// receive: the messages that we accept here, each with the state it leads to.
	Receive map[string]string
	// event: the local events that may be fired here, each with the state it leads to.
	Event map[string]string
	// Choose has the further states of the transitions that list several.
	Choose Choices
	// ignore: messages that only reach the host when they come in this state.
	Ignore []string
	// defer: messages that are held, not refused, when they come in this state.
	Defer []string
	// follows: the peer's states for which this one is the counterpart.
	Follows []string
	// was: earlier names of this state, which stored threads may still have.
	Was []string
	// timeout: how long we wait here. In a file, a bare duration stands for after.
	Timeout Timeout
	// final: whether a thread completes here. Such a state may still send and receive
	// messages that lead to a final state.
	Final bool
	// cancels: whether this final state calls the exchange off. The effects of all
	// earlier steps are then undone, back to the last point of no return.
	Cancels bool
	// commits: whether entering this state is a point of no return. The steps up to there
	// then stand for good, with their data, effects and children. A step that stays in
	// the state does not enter it again.
	Commits bool
}

// A Timeout bounds the wait in a state.
type Timeout struct {
	// after: how long to wait. Zero is for ever.
	After time.Duration
	// resend: when to send the unanswered message again. The interval then doubles.
	Resend time.Duration
	// extend: how often to wait as long again when the time is up.
	Extend int
	// retry: how often, after that, to send the message again and wait twice as long.
	Retry int
	// ask: how long, after that, the host has to say what to do. Zero is not to ask.
	Ask time.Duration
	// then: the problem code to report, or the local event to fire, when we give
	// up. Default "e.p.req.time.no-response".
	Then string
	// learn: if set, the first wait follows how long answers have taken, within these bounds.
	Learn Bounds
}

// Bounds hold a learned wait.
type Bounds struct {
	// min: the shortest wait.
	Min time.Duration
	// max: the longest.
	Max time.Duration
}
