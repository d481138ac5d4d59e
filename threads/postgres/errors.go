package postgres

import (
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/problem"
)

// The SQLSTATE codes that the store tells apart.
const (
	readOnlyTransaction   = "25006"
	noTransaction         = "25P01"
	failedTransaction     = "25P02"
	invalidAuthorization  = "28000"
	invalidPassword       = "28P01"
	unknownDatabase       = "3D000"
	serializationFailure  = "40001"
	deadlockDetected      = "40P01"
	insufficientPrivilege = "42501"
	undefinedColumn       = "42703"
	lockNotAvailable      = "55P03"
)

func errClosed() error { return fail.State("the Postgres store is closed") }

func errReadOnly() error { return fail.State("the Postgres store was opened read-only") }

// translate returns an error of the driver as a *problem.Error, and passes nil through.
func translate(err error, doing string) error {
	if i, ok := errors.AsType[interruption](err); ok {
		return i.problem(doing)
	}
	if connect, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		// It holds the whole configuration, password and all.
		err, doing = connect.Unwrap(), doing+": cannot connect"
	}
	switch sqlState(err) {
	case invalidAuthorization, invalidPassword, unknownDatabase, insufficientPrivilege:
		return &problem.Error{Kind: problem.InvalidConfiguration, Text: doing, Err: err}
	case readOnlyTransaction:
		return &problem.Error{Kind: problem.InvalidState, Text: doing, Err: err}
	}
	return fail.Translate(err, doing)
}

// translateJoined says what an error means for the host's transaction. It leaves
// the others to [translate].
func translateJoined(err error) error {
	e := &problem.Error{Kind: problem.InvalidState, Err: err}
	switch state := sqlState(err); {
	case errors.Is(err, pgx.ErrTxClosed), state == noTransaction:
		e.Shallow, e.Text = true, "the transaction has ended"
	case state == failedTransaction:
		e.Shallow, e.Text = true, "an earlier statement has failed the transaction"
	case state == serializationFailure:
		e.Text = "the transaction clashes with a concurrent one: roll it back and retry it"
	case state == deadlockDetected:
		e.Text = "the transaction and another wait for each other: roll it back and retry it"
	case state == lockNotAvailable:
		e.Kind, e.TimeoutName = problem.Timeout, lockTimeout
		e.Text = "the transaction waited too long for a lock that another holds: roll it back and retry it"
	default:
		return err
	}
	return e
}

func sqlState(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refusal.Code
	}
	return ""
}

// A rollback is an error after which the server confirmed that it applied nothing.
type rollback struct{ error }

func (r rollback) Unwrap() error { return r.error }

// A disconnection is an error that came with the loss of a connection. The
// transaction may have been applied.
type disconnection struct{ error }

func (d disconnection) Unwrap() error { return d.error }

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
