// Serve runs a [remote.Agent] on the store whose URL is its argument. It answers once for
// the opening, and then for each order on its standard input.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log"
	"os"

	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/tests/release/internal/remote"
)

func main() {
	if err := serve(context.Background(), os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func serve(ctx context.Context, url string) error {
	orders, answers := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	store, err := stores.Open(ctx, url, false)
	if err != nil {
		return answers.Encode(remote.Failure(err))
	}
	defer store.Close() //nolint:errcheck // Each commit is on disk already.
	agent, err := remote.NewAgent(store)
	if err != nil {
		return err
	}
	for answer := (remote.Answer{}); ; {
		if err := answers.Encode(answer); err != nil {
			return err
		}
		var order remote.Order
		if err := orders.Decode(&order); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		answer = agent.Obey(ctx, order)
	}
}
