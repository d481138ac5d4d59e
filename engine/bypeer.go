package engine

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// With [Config.ThreadsByPeer], the first peer to use an id has its thread under that
// id. Any other has its own under one that follows from the id and that peer.

const peersOwnMark = "~of-"

func peersOwnID(thid string, dialect message.Dialect, peer string) string {
	if dialect != message.Aries {
		thid = ident.Fold(thid)
	}
	return plain.Cut(thid, 64) + peersOwnMark + ident.Derive(time.Time{}, 0, thid, ident.Party(peer))
}

// loadPeersOwn goes on from the load of the thread that a message names, whose error it is
// given. It returns the key of the sender's thread, or of the one to make for it.
func (ed *editor) loadPeersOwn(ctx context.Context, key threads.Key, in step.Receive, err error) (threads.Key, error) {
	free, dead, taken := errors.Is(err, threads.ErrNotFound), ed.deadSignpost, ed.taken
	if err != nil && !free || err == nil && in.Reaches(&ed.thread) {
		return key, err
	}
	own := key
	for _, peer := range []string{in.Prior, in.From} {
		if peer == "" {
			continue
		}
		own.ID = peersOwnID(key.ID, in.Message.Dialect, peer)
		if err = ed.load(ctx, own); !errors.Is(err, threads.ErrNotFound) {
			return own, err
		}
	}
	// No peer may take for itself an id that would be made for another.
	if free && !strings.Contains(ident.Fold(key.ID), peersOwnMark) {
		ed.deadSignpost, ed.taken = dead, taken
		return key, err
	}
	return own, err
}

// signalPeersOwn gives the signal of a child that the peer opened to that peer's own
// thread under the parent's id, and reports whether there is one.
func (op *operation) signalPeersOwn(ctx context.Context, in step.Signal) (bool, error) {
	for _, id := range slices.Compact([]string{peersOwnID(in.To, message.Aries, in.Peer), peersOwnID(in.To, message.V2, in.Peer)}) {
		if outcome, err := op.applyAside(ctx, threads.Key{Self: in.Self, ID: id}, in, orCreate); err != nil || outcome != threads.Ignored {
			return true, err
		}
	}
	return false, nil
}
