package main

import (
	"cmp"
	"errors"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/host"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// The agent issues, holds, shows and checks a library card. THE CARD IS NOT SIGNED, and
// so proves nothing. It stands where a real credential format would.

const (
	issueCredential message.Protocol = "https://didcomm.org/issue-credential/2.0"
	presentProof    message.Protocol = "https://didcomm.org/present-proof/2.0"
)

// A card is what the parties haggle over. The agent deals only in readers' cards.
type card struct {
	Kind string `json:"kind"`
}

var readersCard = card{Kind: "reader"}

// maxCounters keeps two stubborn agents from haggling for ever.
const maxCounters = 3

// A deal is the data of a thread.
type deal struct {
	Card     card `json:"card"` // The one that we named last.
	Counters int  `json:"counters"`
}

func (a *agent) registerCards() error {
	issuance, presentation := dealer{"issuance-abandoned"}, dealer{"abandoned"}
	return errors.Join(
		host.Register(a.Engine, issueCredential, map[string]engine.Handlers[deal]{
			"issuer": {
				"propose-credential": issuance.haggle("offer-credential", "offer-credential"),
				"offer-credential":   note,
				"request-credential": issuance.settle("issue-credential"),
			},
			"holder": {
				"propose-credential": note,
				"offer-credential":   issuance.haggle("request-credential", "propose-credential"),
				"request-credential": note,
				"issue-credential":   issuance.settle("ack"),
			},
		}),
		host.Register(a.Engine, presentProof, map[string]engine.Handlers[deal]{
			"verifier": {
				"propose-presentation":              presentation.haggle(requestPresentation, requestPresentation),
				"request-presentation":              note,
				"request-presentation-will-confirm": note,
				"presentation":                      presentation.settle("ack"),
				"presentation-please-ack":           presentation.settle("ack"),
			},
			"prover": {
				"propose-presentation":              note,
				"request-presentation":              presentation.haggle("presentation", "propose-presentation"),
				"request-presentation-will-confirm": presentation.haggle("presentation", "propose-presentation"),
			},
		}),
	)
}

// requestPresentation is the request that promises an ack.
const requestPresentation = "request-presentation-will-confirm"

// A dealer makes the handlers of one protocol, which has its own code for a refusal.
type dealer struct {
	refusal problem.Code
}

// note remembers the card that a message of ours names.
func note(step *engine.Step, d *deal) (err error) {
	d.Card, err = readCard(step)
	return err
}

// haggle agrees to a reader's card, and answers any other with a reader's.
func (r dealer) haggle(agree, counter string) func(*engine.Step, *deal) error {
	return func(step *engine.Step, d *deal) error {
		theirs, err := readCard(step)
		switch {
		case err != nil:
			return problem.New(r.refusal).WithComment("We deal only in library cards.")
		case theirs == readersCard:
			step.Reply(draftCard(agree, theirs))
		case d.Counters == maxCounters:
			return problem.New(r.refusal).WithComment("We cannot agree on a card.")
		default:
			d.Counters++
			step.Reply(draftCard(counter, readersCard))
		}
		return nil
	}
}

// settle takes only the card that we named, or a reader's if we have named none.
func (r dealer) settle(reply string) func(*engine.Step, *deal) error {
	return func(step *engine.Step, d *deal) error {
		theirs, err := readCard(step)
		switch {
		case err != nil || theirs != cmp.Or(d.Card, readersCard):
			return problem.New(r.refusal).WithComment("That is not the card that was agreed.")
		case step.To() == "done": // A presentation for which no ack is due.
		case reply == "ack":
			step.Reply(engine.Draft{Name: reply})
		default:
			step.Reply(draftCard(reply, theirs))
		}
		return nil
	}
}
