package step

import (
	"cmp"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A removal says which steps leave the middle of the trail. A nil test matches none.
type removal struct {
	named   func(record.Step) bool // What the error is about, or voids.
	dropped func(record.Step) bool // What goes with that. The host is told of each.
	// cutShort drops all after the first message that no longer fits (rule 16).
	cutShort bool
	// unfit is set if the peer keeps a message that no longer fits here. It is what to tell the peer.
	unfit *problem.Report
}

func matches(test func(record.Step) bool, s record.Step) bool { return test != nil && test(s) }

// remove takes steps off the trail and applies the later ones again (rule 8).
func (r *run) remove(how removal) error {
	first := slices.IndexFunc(r.t.Trail, func(s record.Step) bool { return matches(how.named, s) || matches(how.dropped, s) })
	if first < 0 {
		return nil
	}
	if r.t.BehindPoint(r.t.Trail[first].Seq) {
		return errBehindPoint
	}
	var cut bool
	var refused *problem.Report // By a handler, which the peer's cannot know of.
	for _, s := range r.t.Rewind(r.t.Trail[first].Seq) {
		if matches(how.named, s) {
			r.undo(s)
			continue
		}
		if !cut && !matches(how.dropped, s) {
			fits, refusal, err := r.replay(s)
			if err != nil {
				return err
			} else if fits {
				continue
			}
			if refused = cmp.Or(refusal, refused, how.unfit); refused != nil && s.Kind != threads.EventFired {
				cut, r.undoing.withdrawn = true, refused
			}
		}
		cut = cut || how.cutShort && s.Kind != threads.EventFired // The peer never had a local event.
		r.undo(s)
		r.undoing.dropped = append(r.undoing.dropped, s)
	}
	return nil
}

// sequelOf returns a test for the messages on the trail whose senders had the step with
// the given Seq when they sent them. Applied without it, they would be applied from
// another place than they were sent from.
func (r *run) sequelOf(seq int64) (func(record.Step) bool, error) {
	var sequel []int64
	if i := slices.IndexFunc(r.t.Trail, func(s record.Step) bool { return s.Seq == seq }); i >= 0 {
		subject := r.t.Trail[i]
		for _, s := range r.t.Trail[i+1:] {
			m, err := r.messageOf(s)
			if err != nil {
				return nil, err
			}
			if s.Kind == threads.EventSent || m != nil && !r.crossed(m, subject.Order) {
				sequel = append(sequel, s.Seq)
			}
		}
	}
	return func(s record.Step) bool { return slices.Contains(sequel, s.Seq) }, nil
}

// escalation returns what an escalated m removes, on either side: the message that the
// warning was about and, if that moved either party, its sequel (rule 16).
func (r *run) escalation(subject int64, void func(record.Step) bool) (how removal, err error) {
	how.named = func(s record.Step) bool { return s.Seq == subject || matches(void, s) }
	s := r.t.NewestWhere(func(s *record.Step) bool { return s.Seq == subject })
	if how.cutShort = s == nil || !r.moves(s.Name); !how.cutShort {
		how.dropped, err = r.sequelOf(subject)
	}
	return how, err
}

// replay applies a step again, if the machine and its handler still allow it.
func (r *run) replay(s record.Step) (fits bool, refusal *problem.Report, err error) {
	next, ok := r.p.Next(r.t.State, s.Kind, s.Name)
	if !ok {
		return false, nil, nil
	}
	m, err := r.messageOf(s)
	if err != nil {
		return false, nil, err
	}
	_, refusal, err = r.attempt(&s, next, m, true)
	return refusal == nil, refusal, err
}

func (r *run) messageOf(s record.Step) (*message.Message, error) {
	if s.Kind == threads.EventFired {
		return nil, nil
	}
	return r.t.Open(s.Message)
}
