package engine

import (
	"context"
	"reflect"
	"slices"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// A Tx is an engine whose calls commit inside a transaction of the host's, so that
// the host's own rows and a thread are stored together or not at all. It is for one
// goroutine, and for as long as that transaction lasts.
//
// Its calls deliver nothing and run no job. Once the host has committed, [Tx.Deliver]
// does that. If it is never called, as after a crash, [Engine.Run] does within
// [Config.Poll]. After a rollback there is nothing to do, and each [Result] is void.
type Tx struct {
	*Engine
	outer *Engine

	committed []threads.Key
	later     []func(context.Context, *Engine) error
}

func (tx *Tx) note(key threads.Key) {
	if !slices.Contains(tx.committed, key) {
		tx.committed = append(tx.committed, key)
	}
}

// InTx returns the engine as it is within tx, which is a pgx.Tx for the Postgres
// store and a *sql.Tx for SQLite. A transaction of another database than the store's
// is refused, as is a store that is no [threads.Joiner].
func InTx[T any](ctx context.Context, e *Engine, tx T) (*Tx, error) {
	joiner, ok := e.config.Store.(threads.Joiner[T])
	if kind := reflect.TypeFor[T]().String(); e.tx != nil {
		return nil, fail.Argument("e", "", "the engine is in a transaction already")
	} else if !ok {
		return nil, fail.Argument("tx", kind, "the store, a %T, cannot work in a transaction of type %s", e.config.Store, kind)
	}
	store, err := joiner.Join(ctx, tx)
	if err != nil {
		return nil, fail.Translate(err, "cannot join the transaction")
	}
	inner := *e
	inner.config.Background = true
	inner.use(store)
	inner.tx = &Tx{Engine: &inner, outer: e}
	return inner.tx, nil
}

// Deliver does what the calls left for after the commit, so call it only once the
// transaction has committed. It delivers their messages and events and runs their jobs,
// or under [Config.Background] wakes [Engine.Run]. What changed no thread, such as the
// refusal of a message for an unknown one, is in no outbox and leaves only this way.
//
// The result has what the jobs and signals added. A delivery that fails is tried again
// later, and is not the call's failure.
func (tx *Tx) Deliver(ctx context.Context) (Result, error) {
	op := operation{engine: tx.outer}
	var failed failures
	for _, do := range tx.later {
		failed.add(do(ctx, tx.outer))
	}
	for _, key := range tx.committed {
		if op.engine.committed(key, op.engine.now()); !op.engine.config.Background {
			failed.add(op.runDue(ctx, key, nil))
		}
	}
	op.deliverAll(ctx)
	tx.committed, tx.later = nil, nil
	return op.total(), failed.sum()
}

// afterCommit does something now, or in a transaction of the host's once that has committed.
func (e *Engine) afterCommit(ctx context.Context, do func(context.Context, *Engine) error) error {
	if e.tx != nil {
		e.tx.later = append(e.tx.later, do)
		return nil
	}
	return do(ctx, e)
}

// outsideTx refuses a call that makes no sense within a transaction of the host's.
func (e *Engine) outsideTx(call string) error {
	if e.tx != nil {
		return fail.Argument("e", "", "%s cannot be called within a transaction", call)
	}
	return nil
}
