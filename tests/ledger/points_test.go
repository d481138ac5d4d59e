package ledger

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// This file works out where the peer's points lie, by trying every way through the peer's role.
// It shares no code with the engine.

func enters(role fsmspec.Role, from, to string) bool { return to != from && role.States[to].Commits }

// hadSeen reports whether the sender of a message had one of ours, as far as it says.
func hadSeen(theirs, ours *message.Message) bool {
	return ours.Order == 0 || theirs.Order == 0 || len(theirs.Received) == 0 || theirs.Received[0].Seen() >= ours.Order
}

// asThePeerTook returns the messages that the peer has shown to have, in its order, and then our others.
func asThePeerTook(path []*deed) (shown, unshown []*deed) {
	for _, d := range path {
		switch d.Kind {
		case threads.EventSent:
			unshown = append(unshown, d)
		case threads.EventReceived:
			for len(unshown) > 0 && hadSeen(d.message, unshown[0].message) {
				shown, unshown = append(shown, unshown[0]), unshown[1:]
			}
			shown = append(shown, d)
		}
	}
	return shown, unshown
}

// A passage is a point on a way through the peer's role: the state, and how many messages came before it.
type passage struct {
	state    string
	messages int
}

// ways returns the points passed on each way through the peer's role that fits the messages from the
// first on. The earlier ones may have left it in any state.
func ways(role fsmspec.Role, line []*deed, first int) (all [][]passage) {
	var goOn func(from string, n int, passed []passage)
	goOn = func(from string, n int, passed []passage) {
		move := func(to string, n int) {
			if enters(role, from, to) {
				goOn(to, n, append(slices.Clip(passed), passage{to, n}))
			} else if to != "" {
				goOn(to, n, passed)
			}
		}
		state := role.States[from]
		for _, to := range state.Event {
			move(to, n)
		}
		switch {
		case n == len(line):
			all = append(all, passed)
		case line[n].Kind == threads.EventSent:
			move(state.Receive[line[n].Name], n+1)
		default:
			move(state.Send[line[n].Name], n+1)
		}
	}
	for name := range role.States {
		if first > 0 || name == role.Initial {
			goOn(name, first, nil)
		}
	}
	return all
}

// starts returns where in a line to begin. That is at its first message, unless the peer has sent
// what its role does not allow. Then the definition does not say how much of the line counts.
func starts(role fsmspec.Role, line []*deed) (firsts []int, fits bool) {
	if len(ways(role, line, 0)) > 0 {
		return []int{0}, true
	}
	for first := 1; first < len(line); first++ {
		firsts = append(firsts, first)
	}
	return firsts, false
}

// surePoint returns how many of a line's messages, up to a most, lie behind a point of the peer's
// whichever way it took.
func surePoint(role fsmspec.Role, line []*deed, first, most int) int {
	var lasts []int
	for _, passed := range ways(role, line, first) {
		last := 0
		for _, p := range passed {
			if p.messages <= most {
				last = p.messages
			}
		}
		lasts = append(lasts, last)
	}
	if len(lasts) == 0 {
		return 0
	}
	return slices.Min(lasts)
}

// stepsWithin returns the length of the longest start of a path that ends with one of the messages
// and has no others, and that of the shortest which has them all. They differ where another message
// crossed those. A point is one place in the path, so it may then be at either.
func stepsWithin(path, messages []*deed) (only, all int) {
	mixed := false
	for i, d := range path {
		if !slices.Contains(messages, d) {
			mixed = mixed || d.Kind != threads.EventFired
		} else if all = i + 1; !mixed {
			only = all
		}
	}
	return only, all
}

// A keeps is the header in which a report names a point.
type keeps struct {
	State  string `json:"state"`
	Digest string `json:"digest"`
}

func namedPoint(m *message.Message) (named keeps, ok bool) {
	if m == nil {
		return named, false
	}
	return named, json.Unmarshal([]byte(m.Headers[keepsHeader(m.Dialect)]), &named) == nil
}

func keepsHeader(dialect message.Dialect) string {
	if dialect == message.Aries {
		return "~keeps"
	}
	return "keeps"
}

func digestOf(steps []*deed) (sum uint32) {
	for _, d := range steps {
		if d.Kind != threads.EventFired {
			hash := sha256.Sum256([]byte(d.ID))
			sum += binary.BigEndian.Uint32(hash[:])
		}
	}
	return sum
}

// cutAt returns the steps that are left of a path, if only so many of our messages and so many of the
// peer's are kept. Local events after the last of those go.
func cutAt(path []*deed, sent, received int) (kept []*deed) {
	left, end := map[threads.EventKind]int{threads.EventSent: sent, threads.EventReceived: received}, 0
	for _, d := range path {
		if d.Kind == threads.EventFired {
			kept = append(kept, d)
		} else if left[d.Kind]--; left[d.Kind] >= 0 {
			kept = append(kept, d)
			end = len(kept)
		}
	}
	return kept[:end]
}

func count(path []*deed, kind threads.EventKind) (n int) {
	for _, d := range path {
		if d.Kind == kind {
			n++
		}
	}
	return n
}

// allowedPoint returns the steps up to the point that the peer has named. It returns nil unless the
// peer can have entered that state after just those, and then have sent what else we have of it.
func allowedPoint(role fsmspec.Role, path []*deed, named keeps) []*deed {
	digest, err := strconv.ParseUint(named.Digest, 16, 32)
	if err != nil {
		return nil
	}
	for sent := range count(path, threads.EventSent) + 1 {
		for received := range count(path, threads.EventReceived) + 1 {
			if kept := cutAt(path, sent, received); digestOf(kept) == uint32(digest) && mayHaveCommitted(role, path, kept, named.State) {
				return kept
			}
		}
	}
	return nil
}

func mayHaveCommitted(role fsmspec.Role, path, kept []*deed, state string) bool {
	shown, unshown := asThePeerTook(kept)
	later, _ := asThePeerTook(slices.DeleteFunc(slices.Clone(path), func(d *deed) bool { return slices.Contains(kept, d) }))
	point := passage{state, len(shown) + len(unshown)}
	line := slices.Concat(shown, unshown, later)
	firsts, _ := starts(role, line)
	return slices.ContainsFunc(firsts, func(first int) bool {
		return slices.ContainsFunc(ways(role, line, first), func(passed []passage) bool { return slices.Contains(passed, point) })
	})
}
