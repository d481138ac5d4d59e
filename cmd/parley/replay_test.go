package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// A party is a replay process at the far end of two pipes.
type party struct {
	t       *testing.T
	process *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Reader
}

func startParty(t *testing.T, role string, flags ...string) *party {
	// An answer that never comes ends the process, and so fails the read.
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	process := exec.CommandContext(ctx, "parley", "replay", "testdata/college.yaml", "--role", role, "--json")
	process.Args = append(process.Args, flags...)
	in, err := process.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	out, err := process.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	return &party{t: t, process: process, in: in, out: bufio.NewReader(out)}
}

// ask writes one line and waits for its answer, whose summary must begin with want.
func (p *party) ask(line, want string) reply {
	p.t.Helper()
	if _, err := fmt.Fprintln(p.in, line); err != nil {
		p.t.Fatal(err)
	}
	text, err := p.out.ReadBytes('\n')
	if err != nil {
		p.t.Fatalf("no answer to %.100s: %v", line, err)
	}
	var r reply
	if err := json.Unmarshal(text, &r); err != nil {
		p.t.Fatal(err)
	}
	if !strings.HasPrefix(r.String(), want) {
		p.t.Fatalf("%.100s\n got %s\nwant %s", line, r, want)
	}
	return r
}

func (p *party) finish(wantCode int) {
	p.t.Helper()
	if err := p.in.Close(); err != nil {
		p.t.Fatal(err)
	}
	if rest, err := io.ReadAll(p.out); err != nil || len(rest) > 0 {
		p.t.Errorf("left over: %q, %v", rest, err)
	}
	if err := p.process.Wait(); p.process.ProcessState.ExitCode() != wantCode {
		p.t.Errorf("ended with %v, want exit code %d", err, wantCode)
	}
}

func TestTwoProcessesRecoverOverPipes(t *testing.T) {
	applicant, college := startParty(t, "applicant"), startParty(t, "college")
	for _, turn := range []struct {
		from, to           *party
		line, ours, theirs string
	}{
		{applicant, college, `"send": "apply", "to": "did:example:college"`, "documents active", "collecting active"},
		{applicant, college, `"send": "submit"`, "submitted active", "checking active"},
		{college, applicant, `"send": "request-payment"`, "get-pay-details active", "pay active"},
		{applicant, college, `"send": "payment"`, "paid active", "reviewing active"},
		{college, applicant, `"report": "e.get-pay-details.payment-failed"`, "get-pay-details active", "pay active"},
		{applicant, college, `"send": "payment"`, "paid active", "reviewing active"},
		{college, applicant, `"send": "decision"`, "done completed", "done completed"},
	} {
		r := turn.from.ask(`{"thread": "t1", `+turn.line+`}`, "applied t1 "+turn.ours)
		if len(r.Sent) != 1 {
			t.Fatalf("%s sent %d messages, want 1", turn.line, len(r.Sent))
		}
		turn.to.ask(string(r.Sent[0]), "applied t1 "+turn.theirs)
	}
	applicant.finish(exitOK)
	college.finish(exitOK)
}

func TestEachBadLineIsAnsweredAtOnce(t *testing.T) {
	const refused = "error - - - | invalid payload | "
	padded := func(n int) string {
		return `{"receive": {"type": "a/1.0/b", "id": "1", "pad": "` + strings.Repeat("x", n) + `"}}`
	}
	p := startParty(t, "applicant")
	p.ask(`{"send": "apply"`, refused+"malformed JSON")
	p.ask(`not json`, refused+"malformed JSON")
	p.ask(`[]`, refused+"want an object")
	p.ask("\"\xFF\"", refused+"malformed JSON: byte 0xFF is not valid UTF-8")
	p.ask(padded(maxMessage), refused+"the message is past the limit")
	p.ask(padded(maxInput), refused+"the value is past the limit")
	p.ask(`{"receive": `+strings.Repeat("[", 20_000)+strings.Repeat("]", 20_000)+`}`, refused+"the message is malformed JSON: nested more than")
	p.ask(`{"send": "apply", "id": "t1"}`, "applied t1 documents active")
	p.finish(exitBadInput)
}
