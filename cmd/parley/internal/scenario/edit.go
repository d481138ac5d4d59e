package scenario

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
)

// Open reads a scenario, or a definition as a scenario with a manual network and no steps
// yet. What is saved from it names the definition by its absolute path.
func Open(name string) (*Scenario, error) {
	s, err := open(name)
	if err == nil {
		s.definition, err = filepath.Abs(s.definition)
	}
	return s, err
}

func open(name string) (*Scenario, error) {
	if root := doc.Load(name).Root(); root.Get("definition").Exists() || root.Get("steps").Exists() {
		s, err := Load(name)
		if err == nil {
			s.definition = beside(name, s.definition)
		}
		return s, err
	}
	spec, err := fsmspec.Load(name)
	if err != nil {
		return nil, err
	}
	if len(spec.Roles) != 2 {
		return nil, fail.Argument("definition", name, "a run needs a definition with two roles, and %s has %d", name, len(spec.Roles))
	}
	root := doc.Parse(name, []byte("network: {manual: true}")).Root()
	return &Scenario{
		file: name, root: root, definition: name, network: readNetwork(root.Get("network")),
		spec: spec.Expanded(), roles: slices.Sorted(maps.Keys(spec.Roles)),
	}, nil
}

// Then returns a scenario with the first keep steps of s, and then the given ones, each in
// YAML or JSON. It is read from the text that would be saved, so the two cannot differ.
func (s *Scenario) Then(keep int, steps ...string) (*Scenario, error) {
	text := s.text(s.steps[:keep])
	for _, step := range steps {
		file := doc.Parse("step", []byte(step))
		if err := file.Err(); err != nil {
			return nil, err
		}
		text = fmt.Appendf(text, "  - %s\n", flow(file.Root()))
	}
	return Parse("run", text, s.spec) // Not under s.file, whose name may promise JSON.
}

// Save returns the first keep steps as a file for `parley run`. It leaves out each refuse,
// warn and choose that no message met, and ends by expecting the threads as they then are.
func (s *Scenario) Save(ctx context.Context, keep int) ([]byte, error) {
	r, err := s.begin(s.network)
	if err != nil {
		return nil, err
	}
	steps := slices.Clone(s.steps[:keep])
	if !r.playAll(ctx, steps) {
		return s.text(steps), fail.Translate(ctx.Err(), "cannot finish the scenario")
	}
	for _, st := range slices.Backward(r.unmet()) {
		steps = slices.Delete(steps, st.index, st.index+1)
	}
	text := s.text(steps)
	if len(steps) > 0 && steps[len(steps)-1].verb == "expect" {
		return text, nil
	}
	text = append(text, "  - expect:\n"...)
	var views [2]view
	for i, role := range s.roles {
		if views[i], err = r.actors[role].view(ctx); err != nil {
			return nil, err
		}
		text = fmt.Appendf(text, "      %s: %s\n", scalar(role), views[i].expectation())
	}
	return fmt.Appendf(text, "      in_step: %t\n", inStep(r.spec, views[0], views[1], r.net.Transcript())), nil
}

// expectation writes what a saved run expects of one party.
func (v view) expectation() string {
	facts := []string{"state: " + scalar(v.state), "status: " + v.fact("status"), "errors: " + v.fact("errors")}
	if v.cause != "" {
		facts = append(facts, "cause: "+scalar(v.cause))
	}
	if v.thread.Point != "" {
		facts = append(facts, "point: "+scalar(v.thread.Point))
	}
	if v.thread.Dispute != nil {
		facts = append(facts, "disputed: true")
	}
	return "{" + strings.Join(facts, ", ") + "}"
}

func (s *Scenario) text(steps []step) []byte {
	text := fmt.Appendf(nil, "definition: %s\n", scalar(filepath.ToSlash(s.definition)))
	for _, key := range []string{"network", "problems"} {
		if v := s.root.Get(key); v.Exists() {
			text = fmt.Appendf(text, "%s: %s\n", key, flow(v))
		}
	}
	text = append(text, "steps:\n"...)
	for _, st := range steps {
		text = fmt.Appendf(text, "  - %s\n", flow(st.source))
	}
	return text
}
