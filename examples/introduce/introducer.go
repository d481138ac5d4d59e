package main

import (
	"context"
	"embed"
	"errors"
	"slices"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

//go:embed *.yaml
var files embed.FS

const (
	legProtocol    message.Protocol = "https://didcomm.org/introduce/1.0"
	parentProtocol message.Protocol = "https://example.com/introduction/1.0"
)

// A person is one of the two who are introduced.
type person struct{ DID, Name string }

// An introduction is the data of the parent thread.
type introduction struct{ Legs []leg }

// A leg is the parent's note of its thread with one person.
type leg struct {
	ID             string
	Approved, Done bool
	Invitation     message.JSON `json:",omitzero"` // Theirs, if they gave one.
}

// proposal and response are the bodies of those messages.
type (
	proposal struct {
		To descriptor `json:"to"`
	}
	descriptor struct {
		Name string `json:"name"`
	}
	response struct {
		Invitation message.JSON `json:"oob-message,omitzero"`
	}
)

// An introducer joins the legs to their parent. Give its listen method to the
// engine as a listener, and then the engine to register.
type introducer struct{ eng *engine.Engine }

func (in *introducer) register(eng *engine.Engine) error {
	in.eng = eng
	return errors.Join(
		registerFile(eng, "introduction.yaml", "introducer", engine.Handlers[introduction]{
			"begin": engine.On(begin), "approved": engine.On(approved), "delivered": engine.On(delivered),
		}),
		registerFile(eng, "introduce.yaml", "introducer", engine.Handlers[struct{}]{
			"approval": engine.OnReceive(checkInvitation),
			"request":  func(*engine.Step, *struct{}) error { return problem.New("e.p.req.no-requests") },
		}),
	)
}

func registerFile[T any](eng *engine.Engine, name, role string, handlers engine.Handlers[T]) error {
	spec, err := fsmspec.LoadFS(files, name)
	if err != nil {
		return err
	}
	return engine.Register(eng, spec, role, handlers)
}

// introduce begins an introduction under the given id.
func (in *introducer) introduce(ctx context.Context, self, id string, a, b person) error {
	// The parent's peer is ourselves, so that nobody who learns its id can reach it.
	parent, err := in.eng.Start(ctx, engine.Opening{Protocol: parentProtocol, Self: self, Peer: self, ID: id})
	if err != nil {
		return err
	}
	_, err = in.eng.Fire(ctx, parent.Thread, "begin", [2]person{a, b})
	return err
}

func begin(step *engine.Step, data *introduction, pair [2]person) error {
	for i, p := range pair {
		first := engine.Draft{Name: "proposal", Body: proposal{To: descriptor{Name: pair[1-i].Name}}}
		id := step.Start(engine.Opening{Protocol: legProtocol, Role: "introducer", Peer: p.DID, First: first})
		data.Legs = append(data.Legs, leg{ID: id})
	}
	return nil
}

// approved and delivered note each leg by its id, since a listener may hear an event twice.
func approved(step *engine.Step, data *introduction, news leg) error {
	for i, l := range data.Legs {
		if l.ID == news.ID {
			data.Legs[i].Approved, data.Legs[i].Invitation = true, news.Invitation
		}
	}
	if !slices.ContainsFunc(data.Legs, func(l leg) bool { return !l.Approved }) {
		step.Choose("delivering")
	}
	return nil
}

func delivered(step *engine.Step, data *introduction, news leg) error {
	for i, l := range data.Legs {
		data.Legs[i].Done = l.Done || l.ID == news.ID
	}
	if !slices.ContainsFunc(data.Legs, func(l leg) bool { return !l.Done }) {
		step.Choose("done")
	}
	return nil
}

// checkInvitation refuses an approval whose invitation could not be passed on.
func checkInvitation(_ *engine.Step, _ *struct{}, body response) error {
	if body.Invitation == "" {
		return nil
	}
	m, err := message.Decode([]byte(body.Invitation), message.Limits{})
	if err != nil || m.Dialect != message.Aries || m.Type.Name() != "invitation" {
		return problem.New(problem.InvalidBody, "response")
	}
	return nil
}
