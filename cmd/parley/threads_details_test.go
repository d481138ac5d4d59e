package main

import (
	"context"
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
)

func TestTheDetailsShowAJobThatIsSetAside(t *testing.T) {
	charge := engine.Effect[int]{Name: "charge", Do: func(context.Context, *engine.Job, int) error { return engine.ErrPermanent }}
	spec, loadErr := fsmspec.Load("testdata/college.yaml")
	e, err := engine.New(engine.Config{})
	if err = errors.Join(loadErr, err); err != nil {
		t.Fatal(err)
	}
	handlers := engine.Handlers[struct{}]{"apply": func(step *engine.Step, _ *struct{}) error { return charge.Ask(step, 50) }}
	err = errors.Join(engine.RegisterEffect(e, charge), engine.Register(e, spec, "applicant", handlers))
	res, startErr := e.Start(t.Context(), engine.Opening{Protocol: spec.Protocol, Self: "a", Peer: "b", First: engine.Draft{Name: "apply"}})
	p, readErr := readDetails(t.Context(), e, res.Thread)
	if err = errors.Join(err, startErr, readErr); err != nil {
		t.Fatal(err)
	}
	text, _ := json.Marshal(p.Deliveries)
	if all := strings.Join(p.text, "\n") + string(text); !regexp.MustCompile(
		`(?s)do charge \S{36}; ran out of attempts: .*"job":{"effect":"charge","key":"\S{36}","args":50,"undo":false}`).MatchString(all) {
		t.Error(all)
	}
}
