package sim

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// A Kind says what an [Entry] tells of. Later versions may add kinds.
type Kind string

// The kinds of entry.
const (
	Posted      Kind = "posted"      // Party put Packet on the network.
	Delivered   Kind = "delivered"   // Party got Packet.
	Dropped     Kind = "dropped"     // Party's Packet was lost.
	Duplicated  Kind = "duplicated"  // Packet is a new copy of one of Party's.
	Unreachable Kind = "unreachable" // Party's Packet met a partition, or is for nobody on the network.
	Heard       Kind = "heard"       // Party's listeners were given Event. If one fails, that happens again.
	Failed      Kind = "failed"      // A listener or effect of Party's failed, as Failure says.
	Restarted   Kind = "restarted"   // Party got a new engine.
	Partitioned Kind = "partitioned" // Party and Peer were cut off from each other.
	Healed      Kind = "healed"      // Their partition ended.
)

// An Entry is one thing that happened on a network.
type Entry struct {
	Kind Kind      `json:"kind"`
	At   time.Time `json:"at"`
	// Party is whom it happened to, and Peer the other one concerned, if any.
	Party string `json:"party"`
	Peer  string `json:"peer,omitzero"`
	// Packet and Event are set as Kind says. They must not be changed.
	Packet *Packet        `json:"packet,omitzero"`
	Event  *threads.Event `json:"event,omitzero"`
	// Outcome is what became of a delivered packet, and State where that left the
	// thread before any listener ran. They are empty if the engine failed.
	Outcome threads.Outcome `json:"outcome,omitzero"`
	State   string          `json:"state,omitzero"`
	// Failure is the id of the thread on which something failed, and the error.
	Failure string `json:"failure,omitzero"`

	elapsed time.Duration
}

// String returns the entry on one line that is safe to print. It begins with the
// time since the network's start.
func (e Entry) String() string {
	return plain.Line(fmt.Sprintf("%-8s %-10s %s", doc.FormatDuration(e.elapsed), e.Party, e.what()))
}

func (e Entry) what() string {
	var packet string
	if e.Packet != nil {
		packet = fmt.Sprintf("#%d %s", e.Packet.Number, e.Packet.Name)
	}
	switch e.Kind {
	case Posted:
		return "-> " + e.Peer + " " + packet
	case Delivered:
		return fmt.Sprintf("<- %s %s: %s", e.Peer, packet, cmp.Or(e.Outcome, "failed"))
	case Dropped, Unreachable:
		return fmt.Sprintf("-x %s %s: %s", e.Peer, packet, e.Kind)
	case Duplicated:
		return "-> " + e.Peer + " " + packet + ": a copy made by the network"
	case Failed:
		return " ! " + e.Failure
	case Partitioned:
		return "is cut off from " + e.Peer
	case Healed:
		return "can reach " + e.Peer + " again"
	}
	if e.Event == nil {
		return string(e.Kind)
	}
	text := "   " + e.Event.Thread.ID + ": " + e.Event.String()
	if e.Event.Dispute != nil {
		text += ": " + e.Event.Dispute.String()
	}
	return text
}

// A Transcript lists what happened, in order.
type Transcript []Entry

// String returns one entry a line.
func (t Transcript) String() string {
	var text strings.Builder
	for _, entry := range t {
		text.WriteString(entry.String())
		text.WriteByte('\n')
	}
	return text.String()
}

// Transcript returns all that has happened so far.
func (n *Network) Transcript() Transcript { return append(Transcript{}, n.transcript...) }

func (n *Network) record(entry Entry) {
	entry.At, entry.elapsed = n.Now(), n.Now().Sub(n.config.Start)
	n.transcript = append(n.transcript, entry)
}

func (n *Network) recordPacket(kind Kind, packet Packet) {
	n.record(Entry{Kind: kind, Party: packet.From, Peer: packet.To, Packet: &packet})
}
