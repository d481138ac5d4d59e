//go:build linux || darwin

package ledger

import (
	"math"
	"regexp"
	"syscall"
	"testing"
)

func limitFiles(size uint64) error {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit); err != nil {
		return err
	}
	limit.Cur = min(size, limit.Max)
	return syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit)
}

// This is as near to a full disk as a test can come without the right to mount one.
func TestTheLedgerHoldsAtALimitOnSQLitesFiles(t *testing.T) {
	t.Parallel()
	url := sqliteIn(t.TempDir())
	c := newTrial(t, url)
	c.endure(failure{
		name: "files limited", says: regexp.MustCompile(`(?i)disk I/O error|disk is full`),
		begin: func() { c.tell(order{FileLimit: 64 << 10}) },
		end:   func() string { c.tell(order{FileLimit: math.MaxUint64}); return url },
	})
}
