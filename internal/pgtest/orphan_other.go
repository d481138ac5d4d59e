//go:build unix && !linux

package pgtest

import "syscall"

// dieWithParent does nothing here: a killed test leaves its server running.
func dieWithParent(*syscall.SysProcAttr) {}
