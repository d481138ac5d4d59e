// Play runs a [player.Player]. It answers each order on its standard input.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log"
	"os"

	"github.com/parley-engine/parley/tests/release/internal/player"
)

func main() {
	orders, answers := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for p := new(player.Player); ; {
		var order player.Order
		if err := orders.Decode(&order); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		if err := answers.Encode(p.Obey(context.Background(), order)); err != nil {
			log.Fatal(err)
		}
	}
}
