package postgres

import (
	"errors"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/problem"
)

// The SQLSTATE codes that the store tells apart.
const (
	readOnlyTransaction   = "25006"
	invalidAuthorization  = "28000"
	invalidPassword       = "28P01"
	unknownDatabase       = "3D000"
	deadlockDetected      = "40P01"
	insufficientPrivilege = "42501"
	lockNotAvailable      = "55P03"
)

func errClosed() error { return fail.State("the Postgres store is closed") }

func errReadOnly() error { return fail.State("the Postgres store was opened read-only") }

// translate returns an error of the driver as a *problem.Error, and passes nil through.
func translate(err error, doing string) error {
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
