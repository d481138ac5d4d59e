package postgres

import (
	"context"
	"crypto/sha256"
	"math"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/parley-engine/parley/threads"
)

// A load is one caller's part of a batch.
type load struct {
	key []byte
	ids [][]byte

	record threads.Record // Of version 0 if there is none.
	marks  []pgtype.Int8  // One for each of ids, NULL where the thread has none.
	large  bool           // The value was left out, as more than its share of the batch.
}

// Load implements [threads.Store], in one round trip that concurrent loads share. A
// large record may take another of its own.
func (s *Store) Load(ctx context.Context, key threads.Key, ids []string) (threads.Record, []threads.Mark, error) {
	l := newLoad(key, ids)
	err := s.lookups.do(ctx, lookup{load: l}, sha256.Size*len(ids))
	if err == nil && l.large {
		l = newLoad(key, ids)
		err = lookUp(ctx, s, lookup{load: l})
	}
	return l.result(ids, err)
}

func newLoad(key threads.Key, ids []string) *load {
	l := &load{key: digest(key.Self, key.ID), ids: make([][]byte, len(ids))}
	for i, id := range ids {
		l.ids[i] = digest(key.Self, id)
	}
	return l
}

// result is what Load returns for a load that has ended with err.
func (l *load) result(ids []string, err error) (threads.Record, []threads.Mark, error) {
	if err != nil {
		return threads.Record{}, nil, translate(err, "cannot load a thread from Postgres")
	}
	if l.record.Version == 0 {
		return threads.Record{}, nil, threads.ErrNotFound
	}
	var marks []threads.Mark
	for i, value := range l.marks {
		if value.Valid {
			marks = append(marks, threads.Mark{ID: ids[i], Value: value.Int64})
		}
	}
	return l.record, marks, nil
}

// loadSQL takes the keys, and for each a range of the message ids in $4. It leaves out
// the values of more than $5 bytes.
var loadSQL = `
SELECT ` + fieldColumns + `, CASE WHEN octet_length(record) <= $5::bigint THEN record END, octet_length(record) > $5::bigint, ask.n - 1, ARRAY(
	SELECT (SELECT m.value FROM parley_marks m WHERE m.thread = ask.key AND m.id = ` + markIDSQL(`wanted.id`, `t`) + `)
	FROM unnest(($4::bytea[])[ask.first:ask.last]) WITH ORDINALITY wanted (id, n) ORDER BY wanted.n)
FROM unnest($1::bytea[], $2::integer[], $3::integer[]) WITH ORDINALITY ask (key, first, last, n),
LATERAL (SELECT ` + recordColumns + `, tagged FROM parley_threads WHERE key = ask.key OFFSET 0) t`

// maxLoadedBytes bounds the values that a batch of several loads brings.
const maxLoadedBytes = 4 << 20

func loadQuery(loads []*load) query {
	var (
		keys, ids   [][]byte
		first, last []int
	)
	for _, l := range loads {
		keys, first = append(keys, l.key), append(first, len(ids)+1)
		ids = append(ids, l.ids...)
		last = append(last, len(ids))
	}
	share := math.MaxInt
	if len(loads) > 1 {
		share = maxLoadedBytes / len(loads)
	}
	return query{loadSQL, []any{keys, first, last, ids, share}, func(row pgx.Rows) error {
		var (
			i     int
			large bool
			marks pgtype.FlatArray[pgtype.Int8]
		)
		record, err := scanRecord(row, &large, &i, &marks)
		loads[i].record, loads[i].marks, loads[i].large = record, marks, large
		return err
	}}
}
