package postgres

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/parley-engine/parley/threads"
)

// digest stands in an index for a name that belongs to self: a thread id, a
// message id or a peer. It is part of the stored format.
func digest(self, name string) []byte {
	input := binary.BigEndian.AppendUint64(make([]byte, 0, 256), uint64(len(self)))
	sum := sha256.Sum256(append(append(input, self...), name...))
	return sum[:]
}

// nowSQL is the server's time. It decides only when counts are tidied.
const nowSQL = `(date_part('epoch', now()) * 1000000)::bigint`

// micros returns nil, which is NULL, for the zero time.
func micros(t time.Time) *int64 {
	if t.IsZero() {
		return nil
	}
	return new(t.UnixMicro())
}

func instant(micros pgtype.Int8) time.Time {
	if !micros.Valid {
		return time.Time{}
	}
	return time.UnixMicro(micros.Int64).UTC()
}

// A byteString scans a bytea into a string, with one copy.
type byteString string

func (s *byteString) ScanBytes(b []byte) error {
	*s = byteString(b)
	return nil
}

const (
	fieldColumns  = `self, id, version, peer, protocol, status, due, undelivered`
	recordColumns = fieldColumns + `, record`
)

// withinSQL selects columns of the rows of a query, up to the one with which their values
// reach a number of bytes. The server knows the length of a large value without reading it.
func withinSQL(columns, query, bytes string) string {
	return `SELECT ` + columns + ` FROM (
	SELECT *, sum(octet_length(record)) OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS before FROM (` + query + `) q
) w WHERE before IS NULL OR before < ` + bytes + `::bigint`
}

// scanRecord reads recordColumns, and any further columns into more.
func scanRecord(row pgx.Rows, more ...any) (threads.Record, error) {
	var (
		r   threads.Record
		due pgtype.Int8
	)
	err := row.Scan(append([]any{
		(*byteString)(&r.Key.Self), (*byteString)(&r.Key.ID), &r.Version, (*byteString)(&r.Peer),
		(*byteString)(&r.Protocol), (*byteString)(&r.Status), &due, &r.Undelivered, (*byteString)(&r.Value),
	}, more...)...)
	r.Due = instant(due)
	return r, err
}

// collect returns a scan function that appends each row to records.
func collect(records *[]threads.Record) func(pgx.Rows) error {
	return func(row pgx.Rows) error {
		r, err := scanRecord(row)
		*records = append(*records, r)
		return err
	}
}
