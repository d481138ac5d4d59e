//go:build !unix

package pgtest

import "os/exec"

// An account is who runs the server: here, always the current user.
type account struct{}

func handOver(...string) (account, error) { return account{}, nil }

func (account) runs(*exec.Cmd) {}
