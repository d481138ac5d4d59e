package postgres

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// attemptGrace is how long any attempt to connect may take, whether or not it is awaited.
const attemptGrace = time.Second

// attempts keeps stalled attempts to connect from filling a pool, in which each holds a
// place even after its caller has left. Of those that are past their grace and that nobody
// waits for, it lets a few go on, since a healthy connect may take longer than any one
// caller waits, and ends the rest.
//
// It is a tracer because no other hook of pgx can replace an attempt's context.
type attempts struct {
	lingering chan struct{} // Holds a token for each that was let go on.
}

var (
	_ pgx.ConnectTracer     = attempts{}
	_ pgxpool.AcquireTracer = attempts{}
)

type (
	callerLeftKey struct{}
	endAttemptKey struct{}
)

func newAttempts(poolSize int32) attempts {
	return attempts{lingering: make(chan struct{}, max(1, poolSize/2))}
}

// TraceAcquireStart puts the end of the caller's context among its values, which are all
// that the pool passes on to an attempt.
func (attempts) TraceAcquireStart(ctx context.Context, _ *pgxpool.Pool, _ pgxpool.TraceAcquireStartData) context.Context {
	return context.WithValue(ctx, callerLeftKey{}, ctx.Done())
}

func (a attempts) TraceConnectStart(ctx context.Context, _ pgx.TraceConnectStartData) context.Context {
	ctx, end := context.WithCancel(ctx)
	go func() {
		defer end()
		a.watch(ctx)
	}()
	return context.WithValue(ctx, endAttemptKey{}, end)
}

func (attempts) TraceConnectEnd(ctx context.Context, _ pgx.TraceConnectEndData) {
	ctx.Value(endAttemptKey{}).(context.CancelFunc)()
}

// watch returns when an attempt has ended, or should.
func (a attempts) watch(attempt context.Context) {
	select {
	case <-wallClock.After(attemptGrace):
	case <-attempt.Done():
		return
	}
	// An attempt to keep up the pool's minimum has no caller.
	if callerLeft, ok := attempt.Value(callerLeftKey{}).(<-chan struct{}); ok {
		select {
		case <-callerLeft:
		case <-attempt.Done():
			return
		}
	}
	select {
	case a.lingering <- struct{}{}:
		<-attempt.Done()
		<-a.lingering
	default:
	}
}

// The tracer interfaces ask for these too.

func (attempts) TraceAcquireEnd(context.Context, *pgxpool.Pool, pgxpool.TraceAcquireEndData) {}
func (attempts) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData)             {}
func (attempts) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	return ctx
}
