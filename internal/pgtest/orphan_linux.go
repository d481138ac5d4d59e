package pgtest

import "syscall"

// dieWithParent asks for the signal that Postgres takes as an immediate stop.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGQUIT }
