package record

import (
	"math"
	"slices"
	"time"

	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/threads"
)

// A Step is a transition on the trail, with what it takes to undo or repeat it.
type Step struct {
	Kind     threads.EventKind
	Name     string
	From     string // The state that it left.
	At       time.Time
	Seq      int64
	Order    int   // Ours, on a sent message.
	Undo     Patch // Turns the thread's data after the step into that before it.
	Message  Packed
	Body     string   // Of a local event, which has no message.
	Children []string // The threads that its handler started.
	Jobs     Span     // Those that its handler asked for.
	Event    int64    // The number of the event that told of it.

	// On a received message, Missed is the order of the first step of ours that it crossed. If
	// the message is idle, Overtook is that of the first such step that moves.
	Missed, Overtook int
	// Unshared is set on a message that its receiver only ever ignores.
	Unshared bool
}

// Public returns the step as the host sees it.
func (s *Step) Public() threads.Step {
	return threads.Step{Kind: s.Kind, Name: s.Name, ID: s.Message.ID(), From: s.From, At: s.At}
}

// A Base sums up steps that are in effect but can no longer be undone one by one.
type Base struct {
	Seq    int64 // Of the newest; 0 if there are none.
	Order  int   // Our highest among them.
	Jobs   int64 // Their jobs all have a number below this.
	Event  int64 // Of the newest.
	Opener Opener
	Digest keeps.Digest
}

// An Opener says who sent the first message among some steps.
type Opener int

// The openers.
const (
	UnknownOpener Opener = iota // There are no steps, or format 1 has stored them.
	NoOpener                    // There are only local events.
	WeOpened
	PeerOpened
)

var openers = map[threads.EventKind]Opener{threads.EventFired: NoOpener, threads.EventSent: WeOpened, threads.EventReceived: PeerOpened}

func (b Base) with(s *Step) Base {
	if b.Seq == 0 || b.Opener == NoOpener {
		b.Opener = openers[s.Kind]
	}
	return Base{Seq: s.Seq, Order: max(b.Order, s.Order), Jobs: max(b.Jobs, s.Jobs.To), Event: s.Event, Opener: b.Opener, Digest: b.Digest + s.Digest()}
}

// A Visit is the thread as it was when it last stood in a state.
type Visit struct {
	State string
	Data  string
	Left  int64 // The Seq of the step that ended the visit.
	Base  Base  // The steps in effect during it.
	// Overtaken is set if a message that came after the visit may have been sent during it.
	Overtaken bool
	// Superseded is set if there has been a later visit to the state, which is the one that its name means.
	Superseded bool
}

// CurrentVisit is the position of the visit that is still going on.
const CurrentVisit = math.MaxInt64

// Newest returns the newest step, or nil if the trail is empty.
func (t *Thread) Newest() *Step {
	if len(t.Trail) == 0 {
		return nil
	}
	return &t.Trail[len(t.Trail)-1]
}

// NewestWhere returns the newest step that matches, or nil.
func (t *Thread) NewestWhere(match func(*Step) bool) *Step {
	for i := len(t.Trail) - 1; i >= 0; i-- {
		if match(&t.Trail[i]) {
			return &t.Trail[i]
		}
	}
	return nil
}

// HasSteps reports whether any step is in effect.
func (t *Thread) HasSteps() bool { return len(t.Trail) > 0 || t.Base.Seq > 0 }

// BeforeTrail reports whether the step with this Seq is too old to undo alone.
func (t *Thread) BeforeTrail(seq int64) bool { return 0 < seq && seq <= t.Base.Seq }

// LastVisit returns the position at which the thread last stood in one of the
// states, no later than the given one. A position is the Seq of the step that
// left the state, or [CurrentVisit].
func (t *Thread) LastVisit(states []string, latest int64) (state string, position int64, ok bool) {
	if latest == CurrentVisit && slices.Contains(states, t.State) {
		return t.State, CurrentVisit, true
	}
	if s := t.NewestWhere(func(s *Step) bool { return s.Seq <= latest && slices.Contains(states, s.From) }); s != nil {
		return s.From, s.Seq, true
	}
	for _, v := range slices.Backward(t.Visits) {
		if v.Left <= latest && !v.Superseded && slices.Contains(states, v.State) {
			return v.State, v.Left, true
		}
	}
	return "", 0, false
}

// StoodIn returns the position at which the thread last stood in one state, if it did.
func (t *Thread) StoodIn(state string) (position int64, ok bool) {
	_, position, ok = t.LastVisit([]string{state}, CurrentVisit)
	return position, ok
}

// Rewind puts state and data back as they were at a position that [Thread.LastVisit]
// gave or that a step on the trail has, and returns the steps taken off the trail.
func (t *Thread) Rewind(position int64) []Step {
	if i := slices.IndexFunc(t.Trail, func(s Step) bool { return s.Seq == position }); i >= 0 {
		t.State, t.Data = t.Trail[i].From, t.dataBefore(i)
		return t.cut(i)
	}
	if i := slices.IndexFunc(t.Visits, func(v Visit) bool { return v.Left == position }); i >= 0 {
		v := t.Visits[i]
		t.State, t.Data, t.Base, t.Visits = v.State, v.Data, v.Base, t.Visits[:i]
		return t.cut(0)
	}
	return nil
}

// dataBefore returns the data as it was before the step at an index of the trail. If it
// needs a text that is not at hand, the result is void like all else.
func (t *Thread) dataBefore(i int) string {
	if !slices.ContainsFunc(t.Trail[i:], func(s Step) bool { return s.Undo != Patch{} }) {
		return t.Data
	}
	text, _ := t.Large.Read(t.Data)
	data := []byte(text)
	for j := len(t.Trail) - 1; j >= i; j-- {
		patch := t.Trail[j].Undo
		patch.Put, _ = t.Large.Read(patch.Put)
		data = patch.apply(data)
	}
	return string(data)
}

// ClearTrail drops the trail and all before it, and returns the steps that were on it.
func (t *Thread) ClearTrail() []Step {
	t.Base, t.Visits = Base{}, nil
	return t.cut(0)
}

func (t *Thread) cut(keep int) []Step {
	removed := slices.Clone(t.Trail[keep:])
	t.Trail = slices.Delete(t.Trail, keep, len(t.Trail))
	return removed
}

// Trim shortens the trail to keep steps, or to fewer if those before the newest would take it
// past so many bytes. It remembers the visits that leave it.
func (t *Thread) Trim(keep int, bytes int64) {
	excess := max(len(t.Trail)-keep, 0)
	for i := len(t.Trail) - 1; i >= excess; i-- {
		s := &t.Trail[i]
		if bytes -= s.Message.Size() + Size(s.Body) + Size(s.Undo.Put); bytes < 0 && i < len(t.Trail)-1 {
			excess = i + 1
		}
	}
	for i := range excess {
		s := &t.Trail[i]
		visit := Visit{State: s.From, Left: s.Seq, Base: t.Base}
		if !t.BehindPoint(s.Seq) {
			visit.Data = t.dataBefore(i)
		}
		t.supersede(s.From)
		t.Visits = append(t.Visits, visit)
		for j := 0; j < len(t.Visits) && s.Overtook > 0; j++ {
			t.Visits[j].Overtaken = t.Visits[j].Overtaken || t.overtook(s, t.Visits[j])
		}
		if t.Base = t.Base.with(s); s.Event > 0 {
			t.Past.Since = Earliest(t.Past.Since, s.At)
		}
	}
	t.Trail = slices.Delete(t.Trail, 0, excess)
}

// overtook reports whether a step's message may have been sent during a visit: it overtook
// the first message that we sent after that.
func (t *Thread) overtook(s *Step, visit Visit) bool {
	return s.Overtook > 0 && visit.Left < s.Seq && !slices.ContainsFunc(t.Visits, func(v Visit) bool {
		return visit.Base.Order < v.Base.Order && v.Base.Order < s.Overtook
	})
}

// Overtaken reports whether the visit at a position before the trail may lack a message that
// the peer sent during it, since that came only afterwards.
func (t *Thread) Overtaken(position int64) bool {
	i := slices.IndexFunc(t.Visits, func(v Visit) bool { return v.Left == position })
	return i >= 0 && (t.Visits[i].Overtaken || t.NewestWhere(func(s *Step) bool { return t.overtook(s, t.Visits[i]) }) != nil)
}

// Rename gives each state that the thread knows by an earlier name its present one.
func (t *Thread) Rename(renamed map[string]string) {
	rename := func(state *string) {
		if name, ok := renamed[*state]; ok {
			*state = name
		}
	}
	rename(&t.State)
	rename(&t.Point.State)
	rename(&t.Candidate.From)
	for i := range t.Trail {
		rename(&t.Trail[i].From)
	}
	for i := range t.Visits {
		rename(&t.Visits[i].State)
	}
}
