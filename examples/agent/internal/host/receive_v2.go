package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/threads"
)

// DIDComm v2 has no handshake: whoever knows our public DID may write to it. Each such
// contact still gets a connection, which bounds their number, keeps the long form of a
// did:peer:4, and remembers that a DID was replaced.

func contactID(peer string) string { return derive("contact", did.Short(peer)) }

// checkV2 judges a message whose sender the envelope has proved.
func (h *Host) checkV2(ctx context.Context, opened *envelope.Message) (engine.Inbound, error) {
	c, err := h.contact(ctx, opened.From, newContacts)
	switch {
	case err != nil:
	case c.State != Open:
		err = fmt.Errorf("%w: its DID was replaced, or has expired", ErrStranger)
	case c.quiet:
		_, err = change(ctx, h, c.ID, "heard", sender{})
	}
	return engine.Inbound{From: c.Peer, To: opened.To.DID}, err
}

// contact returns the connection with a DID, and makes it at the payers' cost if there is none.
func (h *Host) contact(ctx context.Context, peer string, payers ...account) (Connection, error) {
	c, err := h.Connection(ctx, contactID(peer))
	if errors.Is(err, threads.ErrNotFound) {
		c, err = h.addContact(ctx, peer, payers)
	}
	if err == nil && c.State == Pending {
		return change(ctx, h, c.ID, "connect", c.Theirs)
	}
	return c, err
}

func (h *Host) addContact(ctx context.Context, peer string, payers []account) (Connection, error) {
	open, err := h.config.Store.Count(ctx, connections, contacts)
	if err != nil {
		return Connection{}, err
	}
	if open >= h.config.MaxConnections {
		return Connection{}, ErrFull
	}
	if err := h.allowance.spend(len(peer), h.config.Clock.Now(), payers...); err != nil {
		return Connection{}, err
	}
	return h.begin(ctx, Connection{ID: contactID(peer), Self: h.DID(), Theirs: Address{DID: peer}})
}

// resolveContact also resolves the short form of a did:peer:4 whose long form we have had.
func (h *Host) resolveContact(ctx context.Context, id string) (*did.Document, error) {
	doc, err := did.Resolve(id)
	if !errors.Is(err, did.ErrShortForm) {
		return doc, err
	}
	c, lookupErr := h.Connection(ctx, contactID(id))
	if lookupErr != nil {
		return nil, cmp.Or(unless(threads.ErrNotFound, lookupErr), err)
	}
	return did.Resolve(c.Peer)
}

// replace acts on a from_prior whose signature the envelope has checked, and returns the
// prior DID as its threads have it. A DID is replaced once, so a key that leaks later is
// of no use. The message's own thread is left for the engine to move with the message.
func (h *Host) replace(ctx context.Context, prior string, in engine.Inbound, thid string) (string, error) {
	old, err := change(ctx, h, contactID(prior), "close", Address{DID: in.From})
	if err != nil {
		return "", unless(threads.ErrNotFound, err)
	}
	if old.Next.DID != in.From {
		return "", fmt.Errorf("%w: the prior DID was replaced by another", ErrStranger)
	}
	for thread, err := range h.Engine.List(ctx, threads.Filter{Self: in.To, Peer: old.Peer, Status: threads.Active}) {
		if err == nil && !strings.EqualFold(cmp.Or(thread.Thid, thread.Key.ID), thid) {
			_, err = h.Engine.Rebind(ctx, thread.Key, in.From)
		}
		if err := unless(threads.ErrIDTaken, err); err != nil {
			return "", err
		}
	}
	return old.Peer, nil
}

// successor returns the DID that has replaced one in the end, or else that one.
func (h *Host) successor(ctx context.Context, peer string) (string, error) {
	const mostReplacements = 16
	for range mostReplacements {
		c, err := h.Connection(ctx, contactID(peer))
		if err != nil || c.Next.DID == "" {
			return peer, unless(threads.ErrNotFound, err)
		}
		peer = c.Next.DID
	}
	return "", permanent(fmt.Errorf("%w: the peer has replaced its DID %d times", ErrClosed, mostReplacements))
}
