// Package scenario reads and runs the files of `parley run`: what two parties do on
// one thread, what the network does to them, and what is expected of it.
// docs/simulation.md describes the format.
package scenario

import (
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
)

// The keys that a file may have at each place.
var (
	fileKeys    = []string{"definition", "network", "problems", "steps"}
	networkKeys = []string{"seed", "delay", "jitter", "drop", "duplicate", "manual"}
	// stepKeys are the verbs, of which a step has one, and what may go with them.
	stepKeys = append(slices.Sorted(maps.Keys(verbs)), "as", "body", "to", "with", "nth", "fails")
	// expectKeys may stand under expect, beside the names of the roles.
	expectKeys = []string{"in_step"}
	// partyKeys may stand under a role in expect.
	partyKeys = []string{"state", "status", "steps", "cause", "errors", "point", "disputed"}
)

// A Scenario is a file that was found sound. It may be run many times.
type Scenario struct {
	file       string
	root       doc.Value
	definition string        // Its path, as a saved copy names it.
	spec       *fsmspec.Spec // Expanded. Nil while reading a file whose definition is of no use.
	roles      []string      // Sorted.
	network    sim.Config
	problems   policy.Rules
	steps      []step
}

// Load reads a scenario and its definition. The error is a [*problem.Error] that
// holds every fault of both as [problem.Faults].
func Load(name string) (*Scenario, error) {
	return load(name, doc.Load(name), func(definition string) (*fsmspec.Spec, error) {
		return fsmspec.Load(beside(name, definition))
	})
}

// beside returns the path that a file means.
func beside(file, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(file), path)
}

// Parse is [Load] for a file's content, with the definition at hand.
func Parse(name string, text []byte, spec *fsmspec.Spec) (*Scenario, error) {
	return load(name, doc.Parse(name, text), func(string) (*fsmspec.Spec, error) { return spec, nil })
}

func load(name string, file *doc.File, loadSpec func(string) (*fsmspec.Spec, error)) (*Scenario, error) {
	root := file.Root()
	root.Only(fileKeys...)
	s := &Scenario{file: name, root: root, definition: root.Get("definition").Text(), network: readNetwork(root.Get("network"))}
	specErr := s.readDefinition(root.Get("definition"), loadSpec)
	for _, rule := range root.Get("problems").List() {
		s.problems = append(s.problems, readRule(rule))
	}
	for i, step := range root.Get("steps").List() {
		s.steps = append(s.steps, s.readStep(step))
		s.steps[i].index = i
	}
	if len(s.steps) == 0 {
		root.Get("steps").Faultf("a scenario needs steps")
	}
	if err := merge(file.Err(), specErr); err != nil {
		return nil, err
	}
	return s, nil
}

// merge returns one error with the faults of the scenario and of its definition.
func merge(ours, theirs error) error {
	if ours == nil {
		return theirs
	}
	more, ok := errors.AsType[problem.Faults](theirs)
	if !ok {
		return ours
	}
	faults, _ := errors.AsType[problem.Faults](ours)
	return &problem.Error{Kind: problem.InvalidConfiguration, Text: "the scenario and its definition have faults", Shallow: true, Err: slices.Concat(faults, more)}
}

// readDefinition returns the faults that lie in the definition's own file.
func (s *Scenario) readDefinition(v doc.Value, loadSpec func(string) (*fsmspec.Spec, error)) error {
	if v.Text() == "" {
		v.Faultf("a scenario needs a definition: the path of a protocol's file")
		return nil
	}
	switch spec, err := loadSpec(v.Text()); {
	case errors.Is(err, fs.ErrNotExist):
		v.Faultf("there is no definition %q; the path is relative to this file", v.Text())
	case err != nil:
		return err
	case len(spec.Roles) != 2:
		v.Faultf("a scenario needs a definition with two roles, and this has %d", len(spec.Roles))
	default:
		s.spec, s.roles = spec.Expanded(), slices.Sorted(maps.Keys(spec.Roles))
	}
	return nil
}

func readNetwork(v doc.Value) sim.Config {
	v.Only(networkKeys...)
	return sim.Config{
		Seed:      uint64(v.Get("seed").Int()),
		Delay:     v.Get("delay").Duration(),
		Jitter:    v.Get("jitter").Duration(),
		Drop:      readChance(v.Get("drop")),
		Duplicate: readChance(v.Get("duplicate")),
		Manual:    v.Get("manual").Bool(),
	}
}

func readChance(v doc.Value) float64 {
	if !v.Exists() {
		return 0
	}
	chance, err := strconv.ParseFloat(string(v.JSON()), 64)
	if err != nil || chance < 0 || chance > 1 {
		v.Want("a chance from 0 to 1")
	}
	return chance
}

func readRule(v doc.Value) policy.Rule {
	rule := policy.Rule(doc.ReadRule[policy.Action](v))
	if err := rule.Validate(); err != nil {
		v.Faultf("%s", fail.Text(err))
	}
	return rule
}
