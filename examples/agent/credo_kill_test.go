package main

import (
	"context"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/threads"
)

// The program itself is killed three times: with a message of the handshake on its way,
// with an offer on its way, and while it waits for Credo.
func TestCredoGetsItsCardFromAnAgentThatIsKilledMidway(t *testing.T) {
	c := needCredo(t)
	t.Setenv(asProgram, "1")
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	addresses, err := freeAddresses()
	must(t, err)
	path := filepath.Join(t.TempDir(), "agent.db")
	var program *process
	start := func() (link string) {
		program = startProcess(ctx, "agent", "--listen", addresses[0], "--allow", "127.0.0.1/32", "--store", "sqlite:"+path, "--lease", "2s")
		t.Cleanup(program.kill)
		must(t, program.await("?oob="))
		return program.output.Text()
	}
	link := start()
	restart := func() {
		program.kill()
		if again := start(); again != link {
			t.Fatalf("the invitation has changed to %s", again)
		}
	}

	c.do(order{Op: "swallow"})
	handshake := c.do(order{Op: "accept", URL: link}).Thread
	c.do(order{Op: "release"})
	restart()
	connection := c.do(order{Op: "connection", Thread: handshake})
	c.do(order{Op: "greeted", ID: connection.ID})

	c.do(order{Op: "swallow"})
	thread := c.do(order{Op: "begin", API: "credential", Method: "proposeCredential", ID: connection.ID, Card: "gold"}).Thread
	c.do(order{Op: "release"})
	restart()
	c.reaches(thread, "offer-received", "reader")

	restart()
	c.answer(thread, "offer-received", "acceptOffer", "")
	c.answer(thread, "credential-received", "acceptCredential", "")
	c.reaches(thread, "done", "reader")
	must(t, program.await(thread+`": completed`))
	must(t, program.stop())
	wantStored(t, path, threads.Completed, handshake, thread)

	// If the last kill came before the offer was noted as delivered, Credo has had it twice.
	for _, text := range c.do(order{Op: "errors"}).Errors {
		if !strings.Contains(text, "invalid state") {
			t.Errorf("Credo met the error %q", text)
		}
	}
}
