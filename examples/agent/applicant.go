package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/threads"
)

// collegeWait is how long an applicant waits for the college to be started.
const collegeWait = time.Hour

// apply starts the applicant's thread, unless an earlier process did. DIDComm v2 needs
// no handshake, only the other party's DID.
func (a *agent) apply(ctx context.Context) error {
	if a.role != "applicant" {
		return nil
	}
	if thread, err := a.Engine.Thread(ctx, threads.Key{Self: a.DID(), ID: a.thread}); err == nil && thread.Status != threads.Reset {
		log.Printf("%q exists, and is %s in %s", a.thread, thread.Status, thread.State)
		return nil
	}
	college, err := a.awaitCollege(ctx)
	if err == nil {
		_, err = a.Engine.Start(ctx, engine.Opening{
			Protocol: collegeApplication, Self: a.DID(), Peer: college, ID: a.thread, First: engine.Draft{Name: "apply"},
		})
	}
	if ctx.Err() != nil || errors.Is(err, threads.ErrIDTaken) {
		return nil //nolint:nilerr // The agent is stopping, or a replica came first.
	}
	return err
}

// awaitCollege asks the agent at --peer for its DID, until that answers.
func (a *agent) awaitCollege(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, collegeWait)
	defer cancel()
	client := a.reach.Client()
	defer client.CloseIdleConnections()
	for first := true; ; first = false {
		id, err := fetchDID(ctx, client, "http://"+a.reach.Peer.String()+"/did")
		if err == nil {
			return id, nil
		}
		if first {
			log.Print("waiting for the college: ", err)
		}
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
			return "", fmt.Errorf("--peer: %w", err)
		}
	}
}

func fetchDID(ctx context.Context, client *http.Client, url string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return "", err
	}
	response, err := client.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close() //nolint:errcheck // It was only read.
	body, err := io.ReadAll(io.LimitReader(response.Body, did.MaxLength))
	if err != nil {
		return "", err
	}
	id := strings.TrimSpace(string(body))
	_, err = did.Resolve(id)
	return id, err
}
