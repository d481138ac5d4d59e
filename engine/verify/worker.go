package verify

import "math"

// A worker finds what follows from worlds, on one goroutine. It changes nothing in its explorer.
type worker struct {
	*explorer
	actors  [2]*actor
	keyer   keyer
	actions []action
}

// A shareResult is what follows from some worlds, in the order in which one goroutine would meet it.
type shareResult struct {
	successors []successor
	sightings  []sighting
	err        error
}

// A successor is a world that may be new, with the last action of the run to it.
type successor struct {
	world
	key     digest
	passing bool // It has no key: see [explorer.passing].
	before  *path
	action  action
}

func newWorker(x *explorer) (k *worker, err error) {
	k = &worker{explorer: x, keyer: keyer{parties: x.parties, per: x.spec.MaxErrors.Per, wins: len(x.spec.Wins) > 0}}
	for i, p := range x.parties {
		if k.actors[i], err = newActor(p); err != nil {
			return nil, err
		}
	}
	return k, nil
}

func (k *worker) step(party int, from *side, in input) (*stepped, error) {
	if k.without.memo {
		return k.actors[party].step(from, in)
	}
	if in.kind == deliver && in.name != "" { // A handler that is not called refuses nothing.
		plain := input{kind: deliver, packet: in.packet, now: in.now}
		if result, err := k.actors[party].recall(from, plain); result == nil || !result.handled {
			return nil, err
		}
	}
	return k.actors[party].recall(from, in)
}

func (k *worker) key(w *world) digest {
	if k.without.merging {
		return k.keyer.exactKey(w)
	}
	return k.keyer.key(w, k.maxFaults)
}

// expand fills a result with what follows from each of the visits.
func (k *worker) expand(visits []visit, res *shareResult) {
	clear(res.successors)
	*res = shareResult{successors: res.successors[:0], sightings: res.sightings[:0]}
	for i := range visits {
		v := &visits[i]
		k.actions = k.appendActions(k.actions[:0], &v.world)
		for next := 0; next < len(k.actions); next++ {
			w, a := v.world, k.actions[next]
			did, ok, err := k.apply(&w, a)
			if err != nil {
				res.err = err
				return
			}
			for _, picks := range a.picks.others(did) {
				k.actions = append(k.actions, a)
				k.actions[len(k.actions)-1].picks = picks
			}
			if ok && a.balk == 0 && a.kind != wait && did[a.party] != nil && int(w.faults) < k.maxFaults {
				for n := range min(len(did[a.party].replays), math.MaxUint8) {
					k.actions = append(k.actions, a)
					k.actions[len(k.actions)-1].balk = uint8(n + 1)
				}
			}
			if !ok || max(w.sides[0].repeats, w.sides[1].repeats) > k.config.Loops || !k.judgeStep(v, a, &w, did, res) {
				continue
			}
			if k.passing(&w, a, v.path) {
				res.successors = append(res.successors, successor{world: w, passing: true, before: v.path, action: a})
			} else if key := k.key(&w); !k.covered(key, &w) {
				res.successors = append(res.successors, successor{world: w, key: key, before: v.path, action: a})
			}
		}
	}
}
