package pgtest

import "syscall"

// inMemory returns a directory whose files are in memory, or "" if there is none with
// room for the servers of several tests. A container's is often too small.
func inMemory() string {
	const dir, room, writable = "/dev/shm", 6 << 30, 2
	var stat syscall.Statfs_t
	if syscall.Statfs(dir, &stat) != nil || stat.Bavail*uint64(stat.Bsize) < room || syscall.Access(dir, writable) != nil {
		return ""
	}
	return dir
}
