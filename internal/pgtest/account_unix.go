//go:build unix

package pgtest

import (
	"errors"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"syscall"
)

// An account is who runs the server. The zero value is the current user.
type account struct{ credential *syscall.Credential }

// handOver gives the paths to an unprivileged account if we are root, as whom
// Postgres refuses to run.
func handOver(paths ...string) (account, error) {
	if os.Geteuid() != 0 {
		return account{}, nil
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return account{}, err
	}
	uid, uidErr := strconv.Atoi(nobody.Uid)
	gid, gidErr := strconv.Atoi(nobody.Gid)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return account{}, err
	}
	for _, path := range paths {
		if err := os.Chown(path, uid, gid); err != nil {
			return account{}, err
		}
	}
	return account{&syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}, nil
}

func (a account) runs(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: a.credential}
	dieWithParent(cmd.SysProcAttr)
}
