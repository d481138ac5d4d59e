package postgres

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/threads"
)

// A commit is one caller's part of a batch. It shares no slice with the caller,
// who may leave before the batch does.
type commit struct {
	threads.Change
	key          []byte
	needsFullSQL bool // It may need more than plainSQL.
	outcome      outcome
}

type outcome int

const (
	conflicted outcome = iota
	applied
	putOff // Someone else holds the row, or the statement was too plain. Nothing was written.
)

// Commit implements [threads.Store], in one round trip and one transaction that
// concurrent commits share. A conflict or a change of peer may take two, and the latter
// rewrites the thread's marks. It is sent again only when the server has said that it
// applied nothing. While someone else holds the thread's row, it waits without holding
// up other commits, for 10 seconds unless ctx has a deadline.
func (s *Store) Commit(ctx context.Context, change *threads.Change) error {
	return s.commit(ctx, s.settle, change)
}

// commit has settle give a valid change its outcome.
func (s *Store) commit(ctx context.Context, settle func(context.Context, *commit) error, change *threads.Change) error {
	if err := change.Validate(); err != nil {
		return err
	}
	if s.settings.readOnly {
		return errReadOnly()
	}
	c := newCommit(change)
	if err := settle(ctx, c); err != nil {
		return translate(err, "cannot commit a thread to Postgres")
	}
	if c.outcome != applied {
		return threads.ErrConflict
	}
	return nil
}

func newCommit(change *threads.Change) *commit {
	r := change.Record
	c := &commit{key: digest(r.Key.Self, r.Key.ID), needsFullSQL: change.Delete || r.Version == 1 || !r.Status.Open()}
	if change.Delete {
		c.Record, c.Delete = threads.Record{Key: r.Key, Version: r.Version}, true
		return c
	}
	c.Record, c.Marks, c.Put = r, slices.Clone(change.Marks), slices.Clone(change.Put)
	// One statement cannot both delete and write a row, so such an item is overwritten.
	c.Remove = slices.DeleteFunc(slices.Clone(change.Remove), func(seq int64) bool {
		return slices.ContainsFunc(c.Put, func(item threads.Item) bool { return item.Seq == seq })
	})
	return c
}

// party returns what the thread counts for, or nil if it is not open.
func (c *commit) party() []byte {
	if r := &c.Record; r.Status.Open() {
		return digest(r.Key.Self, r.Peer)
	}
	return nil
}

// size is about the number of bytes that are sent for the commit.
func (c *commit) size() int {
	const perRow = 128 // Digests and numbers.
	r := &c.Record
	size := len(r.Key.Self) + len(r.Key.ID) + len(r.Peer) + len(r.Protocol) + len(r.Status) + len(r.Value)
	for _, mark := range c.Marks {
		size += len(mark.ID)
	}
	for _, item := range c.Put {
		size += len(item.Value)
	}
	return size + perRow*(1+len(c.Marks)+len(c.Put)+len(c.Remove))
}

// deletesNothing reports whether the commit deletes a thread that it expects not to be there.
func (c *commit) deletesNothing() bool { return c.Delete && c.Record.Version == 1 }

// settle tries a commit until it is applied or conflicts.
func (s *Store) settle(ctx context.Context, c *commit) error {
	var alone bool
	try := func(ctx context.Context) (again bool, err error) {
		if !alone {
			err = s.commits.do(ctx, c, c.size())
			alone = is[rollback](err) // Any of the batch may be at fault, and only that one should fail.
		}
		if alone {
			err = s.commitAll(ctx, []*commit{c})
		}
		return blocked(err) || err == nil && c.outcome == putOff, err
	}
	again, err := try(ctx)
	if again && !c.needsFullSQL {
		c.needsFullSQL = true
		again, err = try(ctx)
	}
	if !again {
		return err
	}
	return s.retry(ctx, forRow, try)
}

// blocked reports whether a transaction was rolled back for want of a lock.
func blocked(err error) bool { return is[rollback](err) && lockFailed(err) }

func lockFailed(err error) bool {
	state := sqlState(err)
	return state == lockNotAvailable || state == deadlockDetected
}

// commitAll sets each commit's outcome, which holds only if the error is nil.
func (s *Store) commitAll(ctx context.Context, commits []*commit) error {
	// Replicas that insert in the same order cannot deadlock.
	slices.SortStableFunc(commits, compareCommits)
	// Of rivals for one version only the first is sent, and the others conflict:
	// with it, or with what it conflicts with.
	var sent []*commit
	for _, c := range commits {
		c.outcome = conflicted
		if !c.deletesNothing() && (len(sent) == 0 || compareCommits(sent[len(sent)-1], c) != 0) {
			sent = append(sent, c)
		}
	}
	err := s.write(ctx, func(batch *pgx.Batch) { queueCommits(batch, sent, addCountsSQL) })
	// The rivals of one that was put off have not lost yet.
	for i, c := range commits[1:] {
		if before := commits[i]; before.outcome == putOff && compareCommits(before, c) == 0 {
			c.outcome = putOff
		}
	}
	return err
}

// queueCommits adds the statement that applies the commits and sets their outcomes.
func queueCommits(batch *pgx.Batch, commits []*commit, countsSQL string) {
	sql, args := commitStatement(commits, countsSQL)
	batch.Queue(sql, args...).QueryRow(func(row pgx.Row) error {
		var won, lost []int32
		err := row.Scan(&won, &lost)
		for _, c := range commits {
			c.outcome = putOff
		}
		for _, n := range won {
			commits[n].outcome = applied
		}
		for _, n := range lost {
			commits[n].outcome = conflicted
		}
		return err
	})
}

func compareCommits(a, b *commit) int {
	return cmp.Or(bytes.Compare(a.key, b.key), cmp.Compare(a.Record.Version, b.Record.Version))
}
