package ledger

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"syscall"
	"testing"

	"github.com/parley-engine/parley/internal/pgtest"
)

var saysFull = regexp.MustCompile(`(?i)disk is full|no space left`)

// A disk is a file system in memory, of the test's own.
type disk struct{ dir string }

const roomy = "size=2g"

func newDisk(t *testing.T) disk {
	dir := must(os.MkdirTemp("", "disk")) // That of t.TempDir would be closed to Postgres.
	t.Cleanup(func() { must(0, os.Remove(dir)) })
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, roomy); err != nil {
		t.Skipf("needs to mount a tmpfs: %v", err)
	}
	t.Cleanup(func() { must(0, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	return disk{dir}
}

func (d disk) resize(size string) error {
	return syscall.Mount("", d.dir, "", syscall.MS_REMOUNT, size)
}

// fill shrinks the disk to what is in use now.
func (d disk) fill() {
	var stat syscall.Statfs_t
	must(0, syscall.Statfs(d.dir, &stat))
	// The kernel refuses this if a file has just grown, and the next tick tries again.
	if err := d.resize(fmt.Sprint("nr_blocks=", stat.Blocks-stat.Bfree)); !errors.Is(err, syscall.EINVAL) {
		must(0, err)
	}
}

func (d disk) failure(mended func() string) failure {
	return failure{
		name: "disk full", says: saysFull, begin: d.fill, persist: d.fill,
		end: func() string { must(0, d.resize(roomy)); return mended() },
	}
}

func TestTheLedgerHoldsOnAFullDiskUnderSQLite(t *testing.T) {
	t.Parallel()
	d := newDisk(t)
	url := sqliteIn(d.dir)
	newTrial(t, url).endure(d.failure(func() string { return url }))
}

func TestTheLedgerHoldsOnAFullDiskUnderPostgres(t *testing.T) {
	t.Parallel()
	d := newDisk(t)
	server := pgtest.StartIn(t, d.dir)
	url := server.NewDatabase(t)
	newTrial(t, url).endure(d.failure(func() string { server.Revive(t); return url }))
}
