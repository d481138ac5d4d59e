package threads

import (
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/message"
)

// Errors that a [Store] returns, bare or wrapped.
var (
	ErrNotFound = errors.New("no such thread")
	ErrConflict = errors.New("the thread changed meanwhile")
)

// A Store keeps threads. It knows nothing of protocols: for each thread it has a
// [Record], a table of marks and an outbox, and it changes them together.
//
// Its methods are called from many goroutines. They return the context's error,
// bare or wrapped, when the context is done, and keep no slice or pointer that
// they were given. Strings come back byte for byte and compare by their bytes.
// A Value may hold any bytes; other strings are UTF-8 without NUL, of at most
// [MaxName] bytes. A read with any other finds nothing, as does a limit of 0. The
// slices that a store returns are the caller's. A store reads no clock, and keeps
// times to the microsecond.
type Store interface {
	// Load returns a thread's record and, in any order, the marks that it has for
	// any of ids. The marks are at least as new as the record. A thread that is
	// not there is [ErrNotFound].
	Load(ctx context.Context, key Key, ids []string) (Record, []Mark, error)

	// Find returns the key of a thread of self with peer that has a mark for the
	// message id, or [ErrNotFound]. If there are several, any one will do.
	Find(ctx context.Context, self, peer, id string) (Key, error)

	// Commit applies all of a change, durably, or none of it. Unless the stored
	// version is one less than the change's (0 for a thread that is not there), it
	// returns [ErrConflict]. It refuses what [Change.Validate] refuses. After any
	// other error the outcome is unknown.
	Commit(ctx context.Context, change *Change) error

	// Claim returns up to limit records that are due at or before now, and moves
	// their Due to until without changing their version, so that no other caller
	// gets them before then or their next commit. It returns fewer than limit only
	// if no more can be had. Next is the earliest Due of all the store's records
	// after that, or zero if none has one. The cost depends on what is due, not
	// on what is stored. The order of the records, and the Due they show, is open.
	Claim(ctx context.Context, now, until time.Time, limit int) (claimed []Record, next time.Time, err error)

	// Outbox returns up to limit of a thread's items whose Seq is at least from,
	// in order of Seq. A thread that is not there has none.
	Outbox(ctx context.Context, key Key, from int64, limit int) ([]Item, error)

	// List returns up to limit records that match the filter and whose keys come
	// after the given one, in order of Self and then ID.
	List(ctx context.Context, filter Filter, after Key, limit int) ([]Record, error)

	// Count returns the number of threads of self with peer whose status is
	// [Status.Open]. It is called whenever a peer opens a thread, so its cost must
	// not grow with the result.
	Count(ctx context.Context, self, peer string) (int, error)
}

// MaxName is the most bytes that an id, an identity or a protocol URI may have.
const MaxName = 8 << 10

// A Record is a thread as a [Store] sees it: a few fields to index, and a value
// that only the engine reads.
type Record struct {
	Key Key
	// Version counts the thread's commits, from 1.
	Version int64
	// Peer is the other party. It is empty until one is known, and may change.
	Peer     string
	Protocol message.Protocol
	Status   Status
	// Due is when the engine must next look at the thread. Zero is never.
	Due time.Time
	// Undelivered is set while a delivery or job has run out of attempts.
	Undelivered bool
	// Value is opaque bytes, of a size that does not grow with the thread's length.
	Value string
}

// A Mark records that a thread has seen a message id.
type Mark struct {
	ID    string
	Value int64 // Opaque.
}

// An Item waits in a thread's outbox.
type Item struct {
	Seq   int64  // Positive, and unique within the thread.
	Value string // Opaque bytes.
}

// A Change is one commit to one thread.
type Change struct {
	// Record replaces the stored one.
	Record Record
	// Marks are added. One whose ID the thread already has is left as it was.
	Marks []Mark
	// Put adds items to the outbox, under numbers that are not in use.
	Put []Item
	// Remove takes the items with these numbers out, if they are there.
	Remove []int64
	// Delete removes the thread with its marks and outbox instead. Only the key
	// and version of Record are used; a thread that is not there is a conflict.
	Delete bool
}

// A Filter selects threads. A zero field selects all.
type Filter struct {
	Self     string
	Peer     string
	Protocol message.Protocol
	Status   Status
	// Undelivered selects the threads with a delivery or job that ran out of attempts.
	Undelivered bool

	// The engine applies the rest, so a [Store] never sees them set.

	// State selects the threads that stand in the state of this name.
	State string
	// Pending selects those with a delivery or job in their outbox.
	Pending bool
	// Overdue selects those with a deadline, delivery or job whose time has passed, and
	// those that wait for the host's answer to an [EventOverdue].
	Overdue bool
	// Disputed selects those that have had an [EventDisputed].
	Disputed bool
}

// A Joiner is a [Store] that can work inside a transaction of the host's, of type Tx.
type Joiner[Tx any] interface {
	// Join returns the store as it is within tx, for one goroutine and until tx ends.
	// Its commits become durable and visible with tx, or not at all. Join refuses a
	// transaction of another database.
	Join(ctx context.Context, tx Tx) (Store, error)
}

// A ByteLimiter is a [Store] that can stop a read at a number of bytes, so that large
// records cannot exhaust memory. Without it, the engine asks for few records at first,
// and for more only while they turn out small.
//
// Each method is the Store's of the shorter name, but stops after the record with which
// the lengths of the Values reach bytes. So it returns none only if there is none, and
// it neither reads nor claims what it does not return.
type ByteLimiter interface {
	ClaimWithin(ctx context.Context, now, until time.Time, limit, bytes int) (claimed []Record, next time.Time, err error)
	ListWithin(ctx context.Context, filter Filter, after Key, limit, bytes int) ([]Record, error)
}

// A Scrubber is a [Store] that can remove from its files what it no longer holds.
type Scrubber interface {
	// Scrub returns nil once the bytes of all that was deleted or replaced before the call
	// are gone from the store's files. It changes no thread, and may be called again after
	// an error. It may cost as much as rewriting the store, so call it once after many commits.
	Scrub(ctx context.Context) error
}
