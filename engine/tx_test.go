package engine_test

import (
	"context"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A draftTx is a transaction whose writes are there at once. The databases' own tests roll back.
type draftTx struct{}

type joinable struct{ threads.Store }

func (s joinable) Join(context.Context, draftTx) (threads.Store, error) { return s.Store, nil }

func TestACallInATransactionLeavesAllForAfterIt(t *testing.T) {
	ctx, sent := t.Context(), 0
	_, b, k := charging(t, load("college"), configure(func(c *engine.Config) {
		c.Store, c.Transport = joinable{c.Store}, func(context.Context, threads.Outbound) error { sent++; return nil }
	}))
	tx := must(engine.InTx(ctx, b.eng, draftTx{}))
	for _, plaintext := range []string{
		messageJSON(thid, "apply"), messageJSON("l", "letter"), messageJSON("p", "payment"), messageJSON("s", "submit", `"thid":"unknown"`),
	} {
		must(tx.Receive(ctx, engine.Inbound{From: alice, To: bob, Plaintext: []byte(plaintext)}))
	}
	k.want("")
	equal(t, sent, 0)
	failed(t, problem.InvalidConfiguration, "within a transaction")(tx.Sweep(ctx))

	for range 2 {
		must(tx.Deliver(ctx))
		equal(t, sent, 2)
	}
	k.want("do:l")
}

func TestATransactionThatTheStoreCannotJoinIsRefused(t *testing.T) {
	_, b := college(t)
	_, err := engine.InTx(t.Context(), b.eng, draftTx{})
	failed(t, problem.InvalidConfiguration, "cannot work in a transaction of type engine_test.draftTx")(engine.Result{}, err)
}
