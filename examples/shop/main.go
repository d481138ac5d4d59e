// Shop takes orders, charges cards, waits for a person's approval, and refunds what is
// called off. Read shop.yaml and shop.go; this file only stages three orders.
package main

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"sync"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/sqlite"
)

func main() {
	ctx, now, spec := context.Background(), clock.NewMock(), must(Spec())
	db := must(sql.Open("sqlite", ":memory:")) // A real shop names a file, as sqlite.FromDB shows.
	db.SetMaxOpenConns(1)
	must(db.Exec("CREATE TABLE approvals (thread TEXT NOT NULL, person TEXT NOT NULL)"))

	// One engine plays both parties. A real transport packs each message and posts it.
	var eng *engine.Engine
	eng = must(engine.New(engine.Config{Store: must(sqlite.FromDB(ctx, db)), Clock: now, Transport: func(ctx context.Context, m threads.Outbound) error {
		if m.Type.Protocol() == Protocol { // The others only show what has arrived.
			fmt.Printf("%s: %s sends %s\n", m.Thread.ID, m.From(), m.Type.Name())
		}
		_, err := eng.Receive(ctx, engine.Inbound{From: m.From(), To: m.To, Plaintext: m.Plaintext})
		return err
	}}))
	must(0, register(eng, spec, new(bank)))
	must(0, engine.Register(eng, spec, RoleBuyer, engine.NoHandlers))
	for _, id := range []string{"kept", "returned", "unseen"} {
		first := engine.Draft{Name: MessageOrder, Body: item{"teapot"}}
		buyer := must(eng.Start(ctx, engine.Opening{Protocol: Protocol, Role: RoleBuyer, Self: "buyer", Peer: "shop", ID: id, First: first})).Thread
		must(eng.Send(ctx, buyer, engine.Draft{Name: MessagePayment, Body: payment{"visa"}}))
	}
	for thread, err := range eng.List(ctx, threads.Filter{State: StateReview}) { // The manager's inbox.
		if must(thread, err).Key.ID != "unseen" {
			must(0, approve(ctx, db, eng, thread, "the manager"))
		}
	}
	must(eng.Send(ctx, threads.Key{Self: "buyer", ID: "kept"}, engine.Draft{Name: MessageCollect}))
	must(eng.Send(ctx, threads.Key{Self: "buyer", ID: "returned"}, engine.Draft{Name: MessageCancel}))
	fmt.Println("two days pass")
	now.Add(48 * time.Hour)
	must(eng.Sweep(ctx)) // A real shop keeps eng.Run going instead.
}

// A bank stands in for a real one. It acts once for each key, and never after its refund.
type bank struct{ cents sync.Map }

func (b *bank) charge(key string, bill bill) bool {
	if bill.Card == "expired" {
		return false
	}
	if _, seen := b.cents.LoadOrStore(key, bill.Cents); !seen {
		fmt.Println("  the bank charges", bill.Cents)
	}
	return true
}

func (b *bank) refund(key string) error {
	if cents, charged := b.cents.Swap(key, 0); charged && cents != 0 {
		fmt.Println("  the bank refunds", cents)
	}
	return nil
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
