//go:build unix

package sqlite

import (
	"os"
	"syscall"

	modernc "modernc.org/sqlite"
)

// lockHolder returns the id of another process that has a lock on a database, or 0 if it
// finds none. In WAL mode every connection has one, from its first read until it is closed.
// A holder that has no id here, as one in another container, is -1.
func lockHolder(database *os.File) int {
	const lockPage, lockBytes = 1 << 30, 512 // Where the file format puts the locks.
	lock := syscall.Flock_t{Type: syscall.F_WRLCK, Start: lockPage, Len: lockBytes}
	switch err := syscall.FcntlFlock(database.Fd(), syscall.F_GETLK, &lock); {
	case err != nil, lock.Type == syscall.F_UNLCK:
		return 0
	case lock.Pid < 0 && modernc.OFDLockingEnabled():
		return 0 // Such a lock names no process, and may be our own.
	case lock.Pid <= 0:
		return -1
	}
	return int(lock.Pid)
}
