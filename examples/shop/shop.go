package main

import (
	"context"
	"database/sql"
	"errors"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

//go:generate go run github.com/parley-engine/parley/cmd/parley gen shop.yaml

type (
	order   struct{ Cents int }   // A thread's data, which only the shop writes.
	item    struct{ Name string } // The buyer's bodies.
	payment struct{ Card string }
	bill    struct { // A charge's arguments.
		Card  string
		Cents int
	}
)

var prices = map[string]int{"teapot": 2500}

// register gives an engine the shop's role.
func register(eng *engine.Engine, spec *fsmspec.Spec, bank *bank) error {
	charge := engine.Effect[bill]{
		Name: "charge",
		Do: func(_ context.Context, job *engine.Job, b bill) error {
			if !bank.charge(job.Key(), b) {
				return problem.New(ScopePaying.ErrorCode("card-declined"))
			}
			job.Fire(EventCharged, nil)
			return nil
		},
		Undo: func(_ context.Context, job *engine.Job, _ bill) error { return bank.refund(job.Key()) },
	}
	return errors.Join(engine.RegisterEffect(eng, charge), engine.Register(eng, spec, RoleShop, engine.Handlers[order]{
		MessageOrder: engine.OnReceive(func(_ *engine.Step, o *order, body item) error {
			if o.Cents = prices[body.Name]; o.Cents == 0 {
				return problem.New(ScopeMessage.ErrorCode("sold-out"))
			}
			return nil
		}),
		MessagePayment: engine.OnReceive(func(step *engine.Step, o *order, body payment) error {
			return charge.Ask(step, bill{body.Card, o.Cents})
		}),
		EventApprove: func(step *engine.Step, _ *order) error { step.Reply(engine.Draft{Name: MessageReady}); return nil },
		EventReject:  func(step *engine.Step, _ *order) error { step.Reply(engine.Draft{Name: MessageRegret}); return nil },
	}))
}

// approve stores a person's approval and the thread's step together, or neither. It is
// for the order as that person saw it: the buyer may have reset the thread and ordered anew.
func approve(ctx context.Context, db *sql.DB, eng *engine.Engine, seen engine.Thread, by string) error {
	thread := seen.Key
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // After the commit it does nothing.
	if _, err := tx.ExecContext(ctx, "INSERT INTO approvals (thread, person) VALUES (?, ?)", thread.ID, by); err != nil {
		return err
	}
	inTx, err := engine.InTx(ctx, eng, tx)
	if err != nil {
		return err
	}
	if now, err := inTx.Thread(ctx, thread); err != nil {
		return err
	} else if now.Errors != seen.Errors { // Only an error takes an order back.
		return threads.ErrMovedOn
	}
	if _, err := inTx.Fire(ctx, thread, EventApprove, nil); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	_, _ = inTx.Deliver(ctx) // The approval stands either way, and a sweep sends what this could not.
	return nil
}
