//go:build !linux

package pgtest

// inMemory returns "", since no directory is known to be in memory here.
func inMemory() string { return "" }
