package ledger

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A request is one call of the bank's.
type request struct {
	Key    string
	Charge charge
	Refund bool
}

type verdict string

const (
	charged  verdict = "charged"
	declined verdict = "declined"
	refunded verdict = "refunded"
)

// A mishap is what goes wrong with a request on its way.
type mishap int

const (
	none  mishap = iota
	fails        // The bank never gets it.
	loses        // The bank acts, and its answer is lost.
	hangs        // The bank acts late, perhaps after the job's Undo.
)

var errNoAnswer = errors.New("no answer from the bank")

// A bank acts once for each key, and refuses a key that it was asked to refund.
type bank struct {
	chance   *rand.Rand
	complain func(string)
	verdicts map[string]verdict
	charges  map[string]charge
	paid     map[charge]bool // Even if it was refunded since.
	tally    map[string]int
}

func newBank(chance *rand.Rand, complain func(string)) *bank {
	return &bank{chance, complain, map[string]verdict{}, map[string]charge{}, map[charge]bool{}, map[string]int{}}
}

func (b *bank) mishap() mishap {
	return pick(b.chance, []mishap{none, none, none, none, none, fails, loses, hangs})
}

func (b *bank) serve(r request) verdict {
	if known, ok := b.charges[r.Key]; ok && known != r.Charge {
		b.complain(fmt.Sprintf("%v and %v share the key %s", known, r.Charge, r.Key))
	}
	b.charges[r.Key] = r.Charge
	switch before := b.verdicts[r.Key]; {
	case r.Refund:
		b.verdicts[r.Key] = refunded
		b.tally["refund of "+string(before)]++
	case before != "":
		b.tally["repeat of "+string(before)]++
	case r.Charge.Thread.Self == shop && b.chance.IntN(6) == 0:
		b.verdicts[r.Key] = declined
	default:
		b.verdicts[r.Key], b.paid[r.Charge] = charged, true
		b.tally["charge"]++
	}
	return b.verdicts[r.Key]
}

// witness checks that a receipt that leaves is for a charge that went through.
func (b *bank) witness(m threads.Outbound) {
	if m.Type.Name() != "receipt" {
		return
	}
	var body receipt
	must(0, must(message.Decode(m.Plaintext, message.Limits{})).Body.Decode(&body))
	if b.tally["receipt"]++; !b.paid[charge{m.Thread, body.For}] {
		b.complain(fmt.Sprintf("a receipt left for %s, which was never charged", body.For))
	}
}

// audit checks that the bank holds these charges, each once, and no others.
func (b *bank) audit(owed []charge) {
	balance := map[string]int{}
	for key, verdict := range b.verdicts {
		if verdict == charged {
			balance[fmt.Sprint(b.charges[key])]++
		}
	}
	for _, c := range owed {
		balance[fmt.Sprint(c)]--
	}
	for _, c := range slices.Sorted(maps.Keys(balance)) {
		if balance[c] != 0 {
			b.complain(fmt.Sprintf("the bank holds %+d of the charge %s", balance[c], c))
		}
	}
	b.tally["standing"] += len(owed)
}
