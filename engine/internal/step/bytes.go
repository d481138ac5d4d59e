package step

import (
	"cmp"
	"fmt"
	"math"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Each part of a thread that is bounded in number has a share of its bytes too (rule 26).
const (
	trailShare  = 8
	heldShare   = 4
	outboxShare = 2
	parkedShare = 1
	sentShare   = 1 // Beyond that of the trail, with which it has most messages in common.
	allShares   = trailShare + heldShare + outboxShare + parkedShare + sentShare
)

func (r *run) bytes(shares int64) int64 {
	return cmp.Or(r.env.MaxBytes, math.MaxInt64) / allShares * shares
}

// mustHaveRoom turns an input away while the outbox is full. A refusal would only add to it.
func (r *run) mustHaveRoom() error {
	if queued, most := r.t.Queued(), r.bytes(outboxShare); queued > most {
		// No listener passes over this kind, and its HTTP status has a peer try again.
		return &problem.Error{
			Kind: problem.Transport, Shallow: true, PropertyName: "MaxThreadBytes", Err: fail.Quiet(threads.ErrOutboxFull),
			Text: fmt.Sprintf("thread %s has %d bytes waiting to be delivered, and the limit is %d", plain.Quote(r.t.ID), queued, most),
		}
	}
	return nil
}
