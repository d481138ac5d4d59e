// Package verify finds out whether the two roles of a definition can fall out of
// step. It explores every order in which their messages and local events can
// happen, with the engine's own step: first without faults, then with more and
// more problems, timeouts, lost messages and overtakings. It also has a dishonest
// peer try to take each role back past its points of no return.
package verify

import (
	"cmp"
	"context"
	"maps"
	"runtime"
	"slices"
	"strconv"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
)

// Config bounds an exploration. A zero field has its default.
type Config struct {
	// Faults is the most faults in one run. Default 2; [NoFaults] for none.
	Faults int
	// Loops is how often one transition may be in effect at once. Default 2.
	Loops int
	// MaxStates stops an exploration that has more states. Default 5,000,000.
	// Each million can take a gigabyte or two.
	MaxStates int
	// Progress, if set, is called after every 50,000 states with their number so far.
	Progress func(states int)
}

// NoFaults is the [Config.Faults] that explores only runs without any.
const NoFaults = -1

// A Result is what an exploration found.
type Result struct {
	// Findings has the errors first, and those that are accepted last.
	Findings []Finding `json:"findings"`
	// Exposures say, for each role, what its peer can take back. They are no findings, and are
	// given once the runs without faults have shown no error.
	Exposures []Exposure `json:"exposures,omitempty"`
	// States counts the states of both parties and the network that were explored.
	States int `json:"states"`
	// Faults and Loops are the bounds within which every run was explored. Faults is
	// lower than was asked if runs with that many had errors already, or if the
	// exploration was cut short; it may be [Unexplored].
	Faults int `json:"faults"`
	Loops  int `json:"loops"`
	// Cut says why the exploration stopped short of its bounds. It is empty if it did not.
	Cut Cut `json:"cut,omitzero"`
}

// Unexplored is the [Result.Faults] of an exploration that did not cover even the runs without any.
const Unexplored = -1

// A Cut is why an exploration stopped short. Later versions may add reasons.
type Cut string

// The reasons.
const (
	TooManyStates Cut = "max-states" // It passed [Config.MaxStates].
	TimedOut      Cut = "timeout"    // Its context's deadline passed.
	Cancelled     Cut = "cancelled"  // Its context was cancelled.
)

// Passed reports whether the exploration was whole and found no error. With
// strict, it must have found no warning either. An accepted finding is neither.
func (r *Result) Passed(strict bool) bool {
	return r.Cut == "" && !slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Accepted == "" && (strict || !f.Warning) })
}

// Check explores a definition, on all cores. It runs no handlers: any message may be
// sent or refused, and any listed state chosen, wherever the definition allows. When ctx
// ends it returns what it has, with [Result.Cut] set. An invalid definition is an error.
func Check(ctx context.Context, spec *fsmspec.Spec, config Config) (*Result, error) {
	return check(ctx, spec, config, searchOptions{workers: runtime.GOMAXPROCS(0)})
}

func check(ctx context.Context, spec *fsmspec.Spec, config Config, how searchOptions) (*Result, error) {
	if config.Faults < NoFaults || config.Loops < 0 || config.MaxStates < 0 {
		return nil, fail.Argument("config", strconv.Itoa(min(config.Faults, config.Loops, config.MaxStates)), "a bound is negative")
	}
	if err := spec.Validate(); err != nil {
		return nil, err
	}
	config.Faults = max(cmp.Or(config.Faults, 2), 0)
	config.Loops, config.MaxStates = cmp.Or(config.Loops, 2), cmp.Or(config.MaxStates, 5_000_000)
	result := &Result{Findings: []Finding{}, Loops: config.Loops, Faults: Unexplored}
	if len(spec.Roles) == 1 {
		role, ledger := slices.Collect(maps.Keys(spec.Roles))[0], newLedger(spec)
		result.Findings = append(result.Findings, ledger.excuse(oneRole(role), ledger.enter(OneRole, subject{role: role})))
		return result, nil
	}

	x, err := newExplorer(spec, config, how, result)
	if err != nil {
		return nil, err
	}
	// Fewer faults come first, so each finding has as few as it needs.
	for faults := 0; faults <= config.Faults && result.Cut == "" && !slices.ContainsFunc(x.found, isError); faults++ {
		if faults == 0 {
			if err = x.exploreHonestly(ctx); err == nil {
				err = x.cheat(ctx, max(config.Faults, 1))
			}
		} else if err = x.explore(ctx, faults); err == nil && !spec.Sequenced {
			err = x.blameOrder(ctx, faults)
		}
		if err != nil {
			return nil, err
		}
		if result.Cut == "" {
			result.Faults = faults
		}
	}
	// Only a search that went everywhere can say what does not occur.
	if result.Findings = x.report(); result.Passed(false) {
		result.Findings = append(result.Findings, x.unused()...)
		result.Findings = append(result.Findings, x.ledger.stale(config.Faults)...)
	}
	sortFindings(result.Findings)
	return result, nil
}

// blameOrder makes a warning of each error that the same definition does not have
// once it is sequenced. If a cut leaves that open, the error is dropped.
func (x *explorer) blameOrder(ctx context.Context, faults int) (err error) {
	if !slices.ContainsFunc(x.found, isError) {
		return nil
	}
	if x.sequenced == nil {
		spec := *x.spec
		spec.Sequenced = true
		how := x.searchOptions
		how.watch = nil
		if x.sequenced, err = newExplorer(&spec, x.config, how, x.result); err != nil {
			return err
		}
	}
	if err := x.sequenced.explore(ctx, faults); err != nil {
		return err
	}
	unconfirmed := func(s *sighting) bool { return isError(s) && !x.sequenced.knows(s) }
	if x.result.Cut != "" {
		x.found = slices.DeleteFunc(x.found, unconfirmed)
	}
	for _, s := range x.found {
		s.mendable = s.mendable || unconfirmed(s)
	}
	return nil
}
