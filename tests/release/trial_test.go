package release

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/parley-engine/parley/threads"
)

// A trial compares matches of mixed pairs, each with that of two released parties on the same seed.
//
// While the same messages pass, the two are one match, and the mixed one may not split unless the
// released one does. Once they differ, the mixed pair may meet a loss or a late error that the
// released pair was spared. So such splits are compared by their totals, and only an unexplained
// one counts by itself.
type trial struct {
	same, diverged tally
	faults         []string        // The matches that count by themselves.
	suspects       []string        // The others that split where the released pair did not.
	seen           map[string]bool // What has happened in the released matches.
}

// A tally counts mixed matches by the released pair's ending and their own.
type tally map[[2]ending]int

func newTrial() *trial { return &trial{same: tally{}, diverged: tally{}, seen: map[string]bool{}} }

// add enters a mixed match, in which today's code played this role.
func (tr *trial) add(released, mixed *match, role string) {
	was, is, same := released.ending(), mixed.ending(), slices.Equal(released.wire, mixed.wire)
	if same {
		tr.same[[2]ending{was, is}]++
	} else {
		tr.diverged[[2]ending{was, is}]++
	}
	if was.isSplit() || !is.isSplit() {
		return
	}
	account := fmt.Sprintf("two released parties end %s. With today's code as %s, the ending is %q.\n%s\n\nThe released pair:\n%s",
		was, role, is, mixed, strings.Join(released.log, "\n"))
	if same || is == unexplained {
		tr.faults = append(tr.faults, account)
	} else {
		tr.suspects = append(tr.suspects, account)
	}
}

// note remembers the kinds of thing that happened in a match.
func (tr *trial) note(m *match) {
	for _, fate := range m.fates {
		tr.seen[fate] = true
	}
	for _, s := range m.sides {
		for _, answer := range s.answers {
			for _, e := range answer.Events {
				what := string(e.Kind)
				switch scope := e.Cause.Scope; {
				case e.Kind != threads.EventError:
				case e.Cause.Timeout:
					what = "timeout error"
				case strings.HasSuffix(string(e.Cause.Code), ".no"):
					what = "handler's refusal"
				case scope == "m" || scope == "p":
					what = "scope " + string(scope)
				default:
					what = "state scope"
				}
				tr.seen[what] = true
			}
		}
	}
}

// failure returns what speaks against today's code, or "".
func (tr *trial) failure() string {
	if len(tr.faults) > 0 {
		return fmt.Sprintf("%d matches are at fault. In the shortest, %s", len(tr.faults), shortest(tr.faults))
	}
	if released, mixed := tr.diverged.count(ending.isSplit); mixed > released {
		return fmt.Sprintf("where the matches diverge, mixed pairs split %d times and released pairs %d. For one, %s", mixed, released, shortest(tr.suspects))
	}
	return ""
}

func shortest(accounts []string) string {
	return slices.MinFunc(accounts, func(a, b string) int { return len(a) - len(b) })
}

// count returns how many released and how many mixed matches had such an ending.
func (t tally) count(such func(ending) bool) (released, mixed int) {
	for pair, n := range t {
		if such(pair[0]) {
			released += n
		}
		if such(pair[1]) {
			mixed += n
		}
	}
	return released, mixed
}

func (e ending) is(other ending) bool { return e == other }

func (tr *trial) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ending\tsame messages: released\tmixed\tdiverged: released\tmixed")
	for _, e := range endings {
		released, mixed := tr.same.count(e.is)
		releasedAfter, mixedAfter := tr.diverged.count(e.is)
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\n", e, released, mixed, releasedAfter, mixedAfter)
	}
	must(0, table.Flush())
	pair := [2]ending{inStep, told}
	fmt.Fprintf(&text, "where the released pair ends in step, %d mixed matches end in a dispute, and %d in a split",
		tr.same[pair]+tr.diverged[pair], len(tr.faults)+len(tr.suspects))
	return text.String()
}
