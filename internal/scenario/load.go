// Package scenario reads and runs the files of `parley run`: what two parties do on
// one thread, what the network does to them, and what is expected of it.
// docs/simulation.md describes the format.
package scenario

import (
	"errors"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
)

// The keys that a file may have at each place.
var (
	fileKeys    = []string{"definition", "network", "problems", "steps"}
	networkKeys = []string{"seed", "delay", "jitter", "drop", "duplicate", "manual"}
	ruleKeys    = []string{"code", "then", "after", "scope"}
	// stepKeys are the verbs, of which a step has one, and what may go with them.
	stepKeys = append(slices.Sorted(maps.Keys(verbs)), "as", "body", "with", "nth", "fails")
	// expectKeys may stand under expect, beside the names of the roles.
	expectKeys = []string{"in_step"}
	// partyKeys may stand under a role in expect.
	partyKeys = []string{"state", "status", "steps", "cause", "errors"}
)

// A Scenario is a file that was found sound. It may be run many times.
type Scenario struct {
	file     string
	spec     *fsmspec.Spec // Nil while reading a file whose definition is of no use.
	roles    []string      // Sorted.
	network  sim.Config
	problems policy.Rules
	steps    []step
}

// Load reads a scenario and its definition. The error is a [*problem.Error] that
// holds every fault of both as [problem.Faults].
func Load(name string) (*Scenario, error) {
	return load(name, doc.Load(name), func(definition string) (*fsmspec.Spec, error) {
		if !filepath.IsAbs(definition) {
			definition = filepath.Join(filepath.Dir(name), definition)
		}
		return fsmspec.Load(definition)
	})
}

// LoadFS is [Load] for files in fsys, whose root is that of an absolute path.
func LoadFS(fsys fs.FS, name string) (*Scenario, error) {
	return load(name, doc.LoadFS(fsys, name), func(definition string) (*fsmspec.Spec, error) {
		if path.IsAbs(definition) {
			return fsmspec.LoadFS(fsys, path.Join(".", definition))
		}
		return fsmspec.LoadFS(fsys, path.Join(path.Dir(name), definition))
	})
}

func load(name string, file *doc.File, loadSpec func(string) (*fsmspec.Spec, error)) (*Scenario, error) {
	root := file.Root()
	root.Only(fileKeys...)
	s := &Scenario{file: name, network: readNetwork(root.Get("network"))}
	specErr := s.readDefinition(root.Get("definition"), loadSpec)
	for _, rule := range root.Get("problems").List() {
		s.problems = append(s.problems, readRule(rule))
	}
	for _, step := range root.Get("steps").List() {
		s.steps = append(s.steps, s.readStep(step))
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
		s.spec, s.roles = spec, slices.Sorted(maps.Keys(spec.Roles))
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
	v.Only(ruleKeys...)
	rule := policy.Rule{
		Code:  v.Get("code").Text(),
		Then:  policy.Action(v.Get("then").Text()),
		After: v.Get("after").Int(),
		Scope: problem.Scope(v.Get("scope").Text()),
	}
	if err := rule.Validate(); err != nil {
		v.Faultf("%s", reason(err))
	}
	return rule
}
