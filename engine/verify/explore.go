package verify

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/parley-engine/parley/fsmspec"
)

// An explorer searches the runs of one definition, breadth first.
type explorer struct {
	spec    *fsmspec.Spec
	config  Config
	result  *Result // Counts the states, and says if the search was cut short.
	parties [2]*party

	maxFaults int
	shortest  map[digest]int32 // The length of the shortest run to each world.

	found     []*sighting
	endless   map[[2]string]bool // The pairs of states from which idle time was tried.
	sequenced *explorer          // Of the same definition with sequenced: true.
}

// A path is a run, held from its end.
type path struct {
	before *path
	action action
	length int32
}

func (p *path) then(a action) *path {
	if p == nil {
		return &path{nil, a, 1}
	}
	return &path{p, a, p.length + 1}
}

func (p *path) actions() (all []action) {
	for ; p != nil; p = p.before {
		all = append(all, p.action)
	}
	slices.Reverse(all)
	return all
}

func newExplorer(spec *fsmspec.Spec, config Config, result *Result) (x *explorer, err error) {
	x = &explorer{spec: spec, config: config, result: result, endless: map[[2]string]bool{}}
	for i, role := range slices.Sorted(maps.Keys(spec.Roles)) {
		if x.parties[i], err = newParty(spec, role, i); err != nil {
			return nil, err
		}
	}
	return x, nil
}

func (x *explorer) start() *world {
	return &world{sides: [2]*side{x.parties[0].start(), x.parties[1].start()}}
}

// A visit is a world with the run that led to it.
type visit struct {
	*world
	path *path
}

// explore visits every world that can be reached with up to maxFaults faults.
func (x *explorer) explore(ctx context.Context, maxFaults int) error {
	x.maxFaults, x.shortest = maxFaults, map[digest]int32{}
	return x.search(ctx, visit{world: x.start()})
}

// search goes breadth first from one world. What follows a run's last fault is most
// of the work, and is searched at once so that it need not wait in memory. A world
// is therefore visited again if a shorter run reaches it later.
func (x *explorer) search(ctx context.Context, from visit) error {
	for queue := []visit{from}; len(queue) > 0 && x.within(ctx); queue[0], queue = (visit{}), queue[1:] {
		v := queue[0]
		moves := x.moves(v.world)
		if goOn, err := x.judgeWorld(v.world, v.path, x.canMove(v.world, moves)); err != nil {
			return err
		} else if !goOn {
			continue
		}
		for _, a := range x.actions(v.world, moves) {
			w, did, err := x.apply(v.world, a)
			if err != nil {
				return err
			}
			if w == nil || max(w.sides[0].repeats, w.sides[1].repeats) > x.config.Loops || !x.judgeStep(v.world, a, w, did, v.path) {
				continue
			}
			switch next := (visit{w, v.path.then(a)}); {
			case !x.isShortest(next):
			case a.fault && w.faults == x.maxFaults:
				if err := x.search(ctx, next); err != nil {
					return err
				}
			default:
				queue = append(queue, next)
			}
		}
	}
	return nil
}

// isShortest notes a visit, and reports whether no run as short has reached its world.
func (x *explorer) isShortest(v visit) bool {
	key := v.key()
	length, seen := x.shortest[key]
	if seen && length <= v.path.length {
		return false
	}
	x.shortest[key] = v.path.length
	if !seen && v.faults == x.maxFaults { // An earlier search counted the others.
		if x.result.States++; x.result.States%50_000 == 0 && x.config.Progress != nil {
			x.config.Progress(x.result.States)
		}
	}
	return true
}

// within reports whether the search has time and states left.
func (x *explorer) within(ctx context.Context) bool {
	switch {
	case x.result.Cut != "":
	case errors.Is(ctx.Err(), context.Canceled):
		x.result.Cut = Cancelled
	case ctx.Err() != nil:
		x.result.Cut = TimedOut
	case x.result.States > x.config.MaxStates:
		x.result.Cut = TooManyStates
	}
	return x.result.Cut == ""
}
