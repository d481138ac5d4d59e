package main

import (
	"context"
	"errors"

	"github.com/alecthomas/kong"

	"github.com/parley-engine/parley/cmd/parley/internal/page"
	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/protocols"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// threadPage holds the flags with which `parley threads ID` writes a page.
type threadPage struct {
	HTML       bool   `name:"html" help:"Write the one thread as a page."`
	Definition string `placeholder:"FILE" help:"With --html, the definition whose machine to draw. Default: the shipped one, if any."`
}

func (f threadPage) validate(line *kong.Context, id string) error {
	switch {
	case f.HTML && id == "":
		return errors.New("--html is for one thread, not for a list")
	case f.Definition != "" && !f.HTML:
		return errors.New("--definition goes with --html")
	}
	return oneFormat(line)
}

func (f threadPage) print(ctx context.Context, c *console, e *engine.Engine, key threads.Key) error {
	t, pending, err := readThread(ctx, e, key)
	if err != nil {
		return err
	}
	var role *fsmspec.Role
	if f.Definition != "" {
		spec, err := fsmspec.Load(f.Definition)
		if err != nil {
			return err
		}
		if role = roleOf(&t, spec); role == nil {
			return fail.Argument("definition", f.Definition, "%s does not define the role %s of %s with the state %s",
				f.Definition, plain.Quote(t.Role), plain.Quote(string(t.Protocol)), plain.Quote(t.State))
		}
	} else if spec, err := protocols.Find(t.Protocol); err == nil {
		role = roleOf(&t, spec)
	}
	return c.printPage(page.OfThread(&t, pending, role, describeThread(&t, pending)))
}

// roleOf returns the thread's role, or nil if the definition is not the thread's.
func roleOf(t *engine.Thread, spec *fsmspec.Spec) *fsmspec.Role {
	role := spec.Expanded().Roles[t.Role]
	if _, known := role.States[t.State]; !known || spec.Protocol.Family() != t.Protocol.Family() {
		return nil
	}
	return &role
}
