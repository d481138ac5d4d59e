package postgres

import (
	"github.com/parley-engine/parley/internal/shortid"
	"github.com/parley-engine/parley/threads"
)

// A part is a mark or an item of the commit that has the number n in its batch.
type part[T any] struct {
	n     int32
	owner *commit
	it    T
}

func partsOf[T any](commits []*commit, of func(*commit) []T) (parts []part[T]) {
	for n, c := range commits {
		for _, it := range of(c) {
			parts = append(parts, part[T]{int32(n), c, it})
		}
	}
	return parts
}

// appliedSQL is a FROM clause with the parts whose commits were applied. They have the
// columns n and thread besides those given.
func appliedSQL[T any](s *statement, parts []part[T], columns ...column) string {
	return ` FROM ` + table(append(columns,
		columnOf(s, parts, `n`, `integer`, func(p part[T]) int32 { return p.n }),
		bytesOf(s, parts, `thread`, func(p part[T]) []byte { return p.owner.key }),
	)...) + ` p WHERE n = ANY(ARRAY(SELECT n FROM applied))`
}

func marksSQL(s *statement, commits []*commit) string {
	type mark = part[threads.Mark]
	marks := partsOf(commits, func(c *commit) []threads.Mark { return c.Marks })
	if len(marks) == 0 {
		return ``
	}
	return `,
marked AS (
	INSERT INTO parley_marks (thread, id, value, name)
	SELECT thread, CASE WHEN n = ANY(ARRAY(SELECT n FROM applied WHERE NOT tagged))
		THEN substr(ids, 1, 32) ELSE substr(ids, 33) || substr(ids, 8, 25) END, value, name` +
		appliedSQL(s, marks,
			columnOf(s, marks, `ids`, `bytea`, func(m mark) []byte { // The untagged id, and the tag.
				id := digest(m.owner.Record.Key.Self, m.it.ID)
				return append(id, tag(m.owner.Record.Peer, id)...)
			}),
			columnOf(s, marks, `value`, `bigint`, func(m mark) int64 { return m.it.Value }),
			columnOf(s, marks, `name`, `bytea`, func(m mark) []byte { return shortid.Append(nil, m.it.ID) }),
		) + `
	ON CONFLICT DO NOTHING
)`
}

func putSQL(s *statement, commits []*commit) string {
	type item = part[threads.Item]
	items := partsOf(commits, func(c *commit) []threads.Item { return c.Put })
	if len(items) == 0 {
		return ``
	}
	return `,
put AS (
	INSERT INTO parley_outbox (thread, seq, value) SELECT thread, seq, value` +
		appliedSQL(s, items,
			columnOf(s, items, `seq`, `bigint`, func(i item) int64 { return i.it.Seq }),
			bytesOf(s, items, `value`, func(i item) string { return i.it.Value }),
		) + `
	ON CONFLICT (thread, seq) DO UPDATE SET value = excluded.value
)`
}

func removeSQL(s *statement, commits []*commit) string {
	seqs := partsOf(commits, func(c *commit) []int64 { return c.Remove })
	if len(seqs) == 0 {
		return ``
	}
	return `,
removed AS (
	DELETE FROM parley_outbox WHERE ctid = ANY(ARRAY(
		SELECT (SELECT ctid FROM parley_outbox WHERE thread = p.thread AND seq = p.seq)` +
		appliedSQL(s, seqs, columnOf(s, seqs, `seq`, `bigint`, func(seq part[int64]) int64 { return seq.it })) + `))
)`
}
