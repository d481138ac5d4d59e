package play

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/parley-engine/parley/cmd/parley/internal/page"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
)

// maxText bounds the bytes of a run's steps, well within what `parley run` reads.
const maxText = doc.MaxSize / 4

// A request is about the run as far as one of its frames.
type request struct {
	Revision int `json:"revision"`
	Frame    int `json:"frame"`
	// Steps are to follow that frame, in place of those that do. They are as in a scenario.
	Steps []json.RawMessage `json:"steps"`
	// Body goes with the last of them. It is YAML or JSON, as it was typed.
	Body string `json:"body"`
}

func (s *Server) show(context.Context, request) ([]byte, error) {
	html, err := s.page.HTML()
	return []byte(html), err
}

func (s *Server) save(ctx context.Context, req request) ([]byte, error) {
	if err := s.check(req); err != nil {
		return nil, err
	}
	return s.scenario.Save(ctx, req.Frame)
}

func (s *Server) check(req request) error {
	switch run := s.page.Runs[0]; {
	case req.Revision != run.Revision:
		return fail.State("the run has changed since this page was loaded; reload it")
	case req.Frame < 0 || req.Frame >= len(run.Frames):
		return fail.State("the run has no step %d", req.Frame)
	}
	return nil
}

// step answers with the new run. If any step does not go as written, the old one stays.
func (s *Server) step(ctx context.Context, req request) ([]byte, error) {
	steps, err := req.texts()
	if err == nil {
		err = s.check(req)
	}
	if err != nil {
		return nil, err
	}
	if req.Frame+len(steps) >= page.MaxSteps { // Saving adds one.
		return nil, fail.State("the run is full at %d steps; save it, or step back", page.MaxSteps-1)
	}
	next, err := s.scenario.Then(req.Frame, steps...)
	if err != nil {
		return nil, err
	}
	run, err := page.RunOf(ctx, next)
	if err != nil {
		return nil, err
	}
	size := 0
	for _, frame := range run.Frames {
		size += len(frame.Step)
	}
	if last := run.Frames[len(run.Frames)-1]; last.Stopped {
		return nil, fail.State("%s", strings.Join(last.Failures, "; "))
	} else if size > maxText {
		return nil, fail.State("the run is full at %d KiB of steps; save it, or step back", maxText>>10)
	}
	run.Revision = req.Revision + 1
	s.scenario, s.page.Runs[0] = next, run
	return json.Marshal(run)
}

// texts returns the steps as JSON, with the body in the last.
func (req request) texts() (texts []string, err error) {
	for _, step := range req.Steps {
		texts = append(texts, string(step))
	}
	if len(texts) == 0 {
		return nil, fail.Argument("steps", "", "there is no step to take")
	}
	if strings.TrimSpace(req.Body) == "" {
		return texts, nil
	}
	body := doc.Parse("body", []byte(req.Body))
	value := body.Root().JSON()
	if err := body.Err(); err != nil {
		return nil, fail.Argument("body", "", "cannot read the body: %s", reason(err))
	}
	last := &texts[len(texts)-1]
	*last = strings.TrimSuffix(*last, "}") + `,"body":` + string(value) + "}"
	return texts, nil
}
