package sim

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A Packet is one copy of a message on its way.
type Packet struct {
	// Number counts the network's packets from 1. A duplicate has its own.
	Number int    `json:"number"`
	From   string `json:"from"`
	To     string `json:"to"`
	// Name is the code of a report, and otherwise the last part of the message's type.
	Name string `json:"name"`
	// Message is what the packet holds. It must not be changed.
	Message *message.Message `json:"message"`

	plaintext []byte
	arrives   time.Time
}

// InFlight returns the packets that are on their way, in the order sent.
func (n *Network) InFlight() []Packet { return slices.Clone(n.flight) }

// Deliver hands a packet in flight to its recipient now, unless a partition is in
// the way. The answers stay in flight. If the recipient's engine fails, its error is
// returned and the packet is gone.
func (n *Network) Deliver(ctx context.Context, packet Packet) error {
	packet, err := n.take(packet)
	if err != nil {
		return err
	}
	recipient := n.party(packet.To)
	if recipient == nil || n.cut[between(packet.From, packet.To)] {
		n.recordPacket(Unreachable, packet)
		return n.takeFailure()
	}
	// The entry comes before those of all that the message causes.
	entry := len(n.transcript)
	n.record(Entry{Kind: Delivered, Party: packet.To, Peer: packet.From, Packet: &packet})
	result, err := recipient.Receive(ctx, engine.Inbound{From: packet.From, To: packet.To, Plaintext: packet.plaintext})
	if err == nil {
		n.transcript[entry].Outcome, n.transcript[entry].State = result.Outcome, result.State
	}
	return cmp.Or(err, n.takeFailure())
}

// Drop loses a packet in flight.
func (n *Network) Drop(packet Packet) error {
	packet, err := n.take(packet)
	if err == nil {
		n.recordPacket(Dropped, packet)
	}
	return err
}

// Duplicate puts a copy of a packet in flight behind all the others.
func (n *Network) Duplicate(packet Packet) error {
	i, err := n.find(packet)
	if err == nil {
		n.launch(n.announce(Duplicated, n.flight[i]))
	}
	return err
}

// post is the party's transport.
func (p *Party) post(_ context.Context, out threads.Outbound) error {
	m, err := message.Decode(out.Plaintext, p.config.Limits)
	if err != nil {
		return err
	}
	n, name := p.network, m.Type.Name()
	if m.Report != nil {
		name = string(m.Report.Code)
	}
	packet := n.announce(Posted, Packet{From: out.From(), To: out.To, Name: name, Message: m, plaintext: slices.Clone(out.Plaintext)})
	switch fate := p.fate(packet); fate {
	case Dropped, Unreachable:
		n.recordPacket(fate, packet)
	case Duplicated:
		n.launch(packet)
		n.launch(n.announce(Duplicated, packet))
	default:
		n.launch(packet)
	}
	return nil
}

func (p *Party) fate(packet Packet) Kind {
	switch n := p.network; {
	case n.cut[between(packet.From, packet.To)]:
		return Unreachable
	case len(p.fates) > 0:
		fate := p.fates[0]
		p.fates = p.fates[1:]
		return fate
	case n.chance.Float64() < n.config.Drop:
		return Dropped
	case n.chance.Float64() < n.config.Duplicate:
		return Duplicated
	}
	return Posted
}

// announce gives a packet the next number, and records how it came to be.
func (n *Network) announce(kind Kind, packet Packet) Packet {
	n.packets++
	packet.Number = n.packets
	n.recordPacket(kind, packet)
	return packet
}

func (n *Network) launch(packet Packet) {
	// Whole milliseconds keep the transcript short.
	jitter := time.Duration(n.chance.Int64N(n.config.Jitter.Milliseconds()+1)) * time.Millisecond
	packet.arrives = n.Now().Add(n.config.Delay).Add(jitter)
	n.flight = append(n.flight, packet)
}

func (n *Network) find(packet Packet) (int, error) {
	i := slices.IndexFunc(n.flight, func(p Packet) bool { return p.Number == packet.Number })
	if i < 0 {
		return 0, fail.State("packet #%d is not in flight", packet.Number)
	}
	return i, nil
}

func (n *Network) take(packet Packet) (Packet, error) {
	i, err := n.find(packet)
	if err != nil {
		return Packet{}, err
	}
	packet = n.flight[i]
	n.flight = slices.Delete(n.flight, i, i+1)
	return packet, nil
}
