package ledger

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// The books have the story of every freight thread, and hold the bank to them.
type books struct {
	bank    *bank
	specOf  func(threads.Key) *fsmspec.Spec
	heard   map[string]bool // The events, by id.
	stories map[threads.Key][]*story
}

func newBooks(bank *bank, specOf func(threads.Key) *fsmspec.Spec) *books {
	return &books{bank: bank, specOf: specOf, heard: map[string]bool{}, stories: map[threads.Key][]*story{}}
}

// story returns that of a thread's newest life, which may have no events yet.
func (b *books) story(key threads.Key) *story {
	if len(b.stories[key]) == 0 {
		b.begin(key)
	}
	return b.stories[key][len(b.stories[key])-1]
}

// leave reports whether to go on to a new thread. One that has ended still gets a few turns.
func (b *books) leave(key threads.Key, chance *rand.Rand) bool {
	return !b.story(key).status.Open() && chance.IntN(3) == 0 || chance.IntN(60) == 0
}

func (b *books) begin(key threads.Key) {
	b.stories[key] = append(b.stories[key], newStory(b.specOf(key), key.Self, b.bank.complain, b.bank.tally))
}

func (b *books) hear(e threads.Event) {
	id := e.ID()
	if e.Seq == 0 || b.heard[id] {
		return
	}
	if b.heard[id] = true; e.Seq <= b.story(e.Thread).heard() { // The numbers begin again after a purge.
		b.begin(e.Thread)
	}
	b.story(e.Thread).hear(e)
}

// audit judges every fee. Of the stored threads it asks only which are still open.
func (b *books) audit(stored []engine.Thread) {
	open := map[threads.Key]bool{}
	for _, thread := range stored {
		open[thread.Key] = thread.Status == threads.Active
	}
	verdicts := map[charge][]verdict{}
	for key, verdict := range b.bank.verdicts {
		verdicts[b.bank.charges[key]] = append(verdicts[b.bank.charges[key]], verdict)
	}
	var faults []string
	for key, lives := range b.stories {
		for i, s := range lives {
			var found []string
			for _, d := range s.all {
				found = append(found, b.judge(s, d, i < len(lives)-1 || !open[key], verdicts[d.fee])...)
				delete(verdicts, d.fee)
			}
			if len(found) > 0 {
				faults = append(faults, strings.Join(slices.Concat(found, describe(b.specOf(key), s.events)), "\n\t"))
			}
		}
	}
	for fee := range verdicts {
		faults = append(faults, fmt.Sprintf("the bank was asked for %v, which is no step's fee", fee))
	}
	for _, fault := range slices.Sorted(slices.Values(faults)) {
		b.bank.complain(fault)
	}
}

func (b *books) judge(s *story, d *deed, gone bool, verdicts []verdict) (faults []string) {
	held, tally := slices.Contains(verdicts, charged), b.bank.tally
	switch due := s.due(d, gone); {
	case len(verdicts) > 1:
		return []string{fmt.Sprintf("a fee has several keys: %v", d.fee)}
	case due == refund && held:
		return []string{fmt.Sprintf("a fee was kept with no point after it: %v, on a thread that is %s", d.fee, s.status)}
	case due == payment && !held && !slices.Contains(verdicts, declined):
		if d.final != "" {
			return []string{fmt.Sprintf("a final fee was given up: %v lies before %s", d.fee, d.final)}
		}
		return []string{fmt.Sprintf("a fee is missing: %v stands", d.fee)}
	case due == refund && s.failed() && slices.Contains(verdicts, refunded) && slices.ContainsFunc(s.all, func(d *deed) bool { return d.final != "" }):
		tally["refunded after a point"]++
	case !held:
	case due == either && d.doubtful:
		tally["kept in doubt"]++
	case due == either:
		tally["kept at a named point"]++
	case d.final != "" && s.failed():
		tally["kept by "+d.final]++
	case d.final != "" && gone && s.status == threads.Active:
		tally["kept through a purge"]++
	default:
		tally["standing"]++
	}
	return nil
}
