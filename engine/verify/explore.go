package verify

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/parley-engine/parley/fsmspec"
)

// searchOptions say how to search. Only tests choose others than [Check] does.
type searchOptions struct {
	workers int
	without reductions
	// watch, if set, is called with each world that the search reaches.
	watch func(*explorer, *visit)
}

// reductions are the ways in which the search does less than try every run in full.
type reductions struct {
	merging  bool // Worlds with the same futures are one: see [keyer].
	memo     bool // Each step of a party's is taken once: see [memo].
	turns    bool // A party that has a message to take goes first: see [explorer.goesFirst].
	symmetry bool // Of two roles that are the same, only one opens: see [soleOpener].
	repairs  bool // The hosts let a loss be made good first: see [explorer.readsFirst] and [explorer.heals].
}

// An explorer searches the runs of one definition, breadth first.
type explorer struct {
	searchOptions
	spec    *fsmspec.Spec // As it is written.
	config  Config
	result  *Result // Counts the states, and says if the search was cut short.
	parties [2]*party
	crew    []*worker
	opener  uint8 // See [soleOpener].
	patient bool  // See [isPatient].
	// hasPoints is set if a state of either role commits.
	hasPoints bool
	// committed has a run without faults to each side that is past a point, for [explorer.cheat].
	committed committed

	maxFaults  int
	everyOrder bool             // No party goes first.
	reached    map[digest]uint8 // The fewest waits with which each world was reached.

	found     []*sighting
	ledger    *ledger
	endless   map[[2]*roleState]bool // The pairs of states from which idle time was tried.
	sequenced *explorer              // Of the same definition with sequenced: true.
}

// A path is a run, held from its end.
type path struct {
	before *path
	action action
}

func (p *path) then(a action) *path { return &path{p, a} }

func (p *path) actions() (all []action) {
	for ; p != nil; p = p.before {
		all = append(all, p.action)
	}
	slices.Reverse(all)
	return all
}

// A visit is a world with the run that led to it.
type visit struct {
	world
	path *path
}

func newExplorer(spec *fsmspec.Spec, config Config, how searchOptions, result *Result) (x *explorer, err error) {
	x = &explorer{
		searchOptions: how, spec: spec, config: config, result: result,
		crew: make([]*worker, how.workers), ledger: newLedger(spec), endless: map[[2]*roleState]bool{},
	}
	if x.parties, err = newParties(spec); err != nil {
		return nil, err
	}
	if x.patient = isPatient(x.parties); !how.without.symmetry {
		x.opener = soleOpener(spec, x.parties)
	}
	x.hasPoints = len(x.parties[0].protocol.Commits)+len(x.parties[1].protocol.Commits) > 0
	if x.opener != 0 {
		x.ledger.matchers = forEitherRole(spec.Accept)
	}
	for i := range x.crew {
		if x.crew[i], err = newWorker(x); err != nil {
			return nil, err
		}
	}
	return x, nil
}

func (x *explorer) start() world {
	return world{sides: [2]*side{x.parties[0].start(), x.parties[1].start()}, now: startTime, opener: x.opener}
}

// The workers take the worlds of a level in shares. After each round of shares, what they
// found is merged in order, so the result is the same however many workers there are.
const shareSize, roundSize = 64, 64 * shareSize

// exploreFaultless visits every world that can be reached without a fault. A run ends at
// its first refusal, so where both parties refuse in a race, one that always went first
// would hide the other's. If there is any refusal, it therefore searches again in every order.
func (x *explorer) exploreFaultless(ctx context.Context) error {
	if err := x.explore(ctx, 0); err != nil || x.result.Cut != "" || !slices.ContainsFunc(x.found, func(s *sighting) bool { return s.kind == Refusal }) {
		return err
	}
	x.result.States, x.everyOrder = 0, true
	defer func() { x.everyOrder = false }()
	return x.explore(ctx, 0)
}

// explore visits every world that can be reached with up to maxFaults faults, those
// with the shortest runs first.
func (x *explorer) explore(ctx context.Context, maxFaults int) error {
	x.maxFaults, x.reached = maxFaults, map[digest]uint8{}
	defer func() { x.reached = nil }()
	level, next := []visit{{world: x.start()}}, []visit(nil)
	if goOn, err := x.judgeWorld(&level[0]); err != nil || !goOn {
		return err
	}
	results := make([]shareResult, roundSize/shareSize)
	for ; len(level) > 0; level, next = next, level[:0] {
		for round := range slices.Chunk(level, roundSize) {
			if !x.within(ctx) {
				return nil
			}
			shares := x.expandAll(round, results)
			clear(round)
			for i := range shares {
				var err error
				if next, err = x.merge(&shares[i], next); err != nil || x.result.Cut != "" {
					return err
				}
			}
		}
	}
	return nil
}

// expandAll has the workers expand the visits, and returns the results that they filled.
func (x *explorer) expandAll(visits []visit, results []shareResult) []shareResult {
	results = results[:(len(visits)+shareSize-1)/shareSize]
	var taken atomic.Int32
	work := func(k *worker) {
		for i := int(taken.Add(1)) - 1; i < len(results); i = int(taken.Add(1)) - 1 {
			k.expand(visits[i*shareSize:min((i+1)*shareSize, len(visits))], &results[i])
		}
	}
	var others sync.WaitGroup
	for _, k := range x.crew[1:min(len(x.crew), len(results))] {
		others.Go(func() { work(k) })
	}
	work(x.crew[0])
	others.Wait()
	return results
}

// merge notes the sightings of a share, and appends its new worlds to the next level.
func (x *explorer) merge(res *shareResult, next []visit) ([]visit, error) {
	for _, s := range res.sightings {
		x.sight(s)
	}
	for i := range res.successors {
		a := &res.successors[i]
		if a.passing {
			next = append(next, visit{a.world, a.before.then(a.action)})
			continue
		}
		waits, known := x.reached[a.key]
		if known && waits <= a.waits {
			continue
		}
		x.reached[a.key] = a.waits
		if !known && int(a.faults) == x.maxFaults && !x.count() { // An earlier search counted the others.
			return next, nil
		}
		next = append(next, visit{a.world, a.before.then(a.action)})
		if x.hasPoints && x.maxFaults == 0 {
			x.committed.add(x.parties, &next[len(next)-1])
		}
		if x.watch != nil {
			x.watch(x, &next[len(next)-1])
		}
		if goOn, err := x.judgeWorld(&next[len(next)-1]); err != nil {
			return next, err
		} else if !goOn {
			next = next[:len(next)-1]
		}
	}
	return next, res.err
}

// covered reports whether the search has been at a world already, with as many waits to come.
func (x *explorer) covered(key digest, w *world) bool {
	waits, known := x.reached[key]
	return known && waits <= w.waits
}

// count counts a state, and reports whether the search may have that many.
func (x *explorer) count() bool {
	if x.result.States++; x.result.States%50_000 == 0 && x.config.Progress != nil {
		x.config.Progress(x.result.States)
	}
	if x.result.States > x.config.MaxStates {
		x.result.Cut = TooManyStates
	}
	return x.result.Cut == ""
}

// within reports whether the search has time and states left.
func (x *explorer) within(ctx context.Context) bool {
	switch {
	case x.result.Cut != "":
	case errors.Is(ctx.Err(), context.Canceled):
		x.result.Cut = Cancelled
	case ctx.Err() != nil:
		x.result.Cut = TimedOut
	}
	return x.result.Cut == ""
}
