package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"
)

// demo runs two agents as processes, and kills the college while it charges the fee.
func demo(ctx context.Context) (err error) {
	dir, err := os.MkdirTemp("", "parley-agent-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	addresses, err := freeAddresses()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	start := func(role, listen, peer, bankDelay string) *process {
		return startProcess(ctx, role, "--role", role, "--listen", listen, "--peer", peer, "--bank-delay", bankDelay,
			"--store", "sqlite:"+filepath.Join(dir, role+".db"), "--lease", "2s")
	}

	fmt.Println("== Two agents start, each with its own keys and SQLite file. The college's bank hangs.")
	college := start("college", addresses[0], addresses[1], "1h")
	defer college.kill()
	if err := college.await("is listening"); err != nil {
		return err
	}
	applicant := start("applicant", addresses[1], addresses[0], "0s")
	defer applicant.kill()
	if err := errors.Join(applicant.await("is listening"), college.await("received payment", "charging the card")); err != nil {
		return err
	}

	fmt.Println("== SIGKILL for the college, which has the payment and has not decided.")
	college.kill()
	if err := applicant.await("sent payment"); err != nil {
		return err
	}

	fmt.Println("== The college starts again, and goes on when the dead one's lease is over.")
	college = start("college", addresses[0], addresses[1], "0s")
	defer college.kill()
	if err := errors.Join(college.await("completed"), applicant.await("completed")); err != nil {
		return err
	}

	fmt.Println("== Both have completed the exchange. SIGTERM for both.")
	return errors.Join(applicant.stop(), college.stop())
}

// freeAddresses has the system pick two ports on loopback.
func freeAddresses() (addresses [2]string, err error) {
	for i := range addresses {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return addresses, err
		}
		defer listener.Close() //nolint:errcheck // It was never used.
		addresses[i] = listener.Addr().String()
	}
	return addresses, nil
}
