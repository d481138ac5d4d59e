package main

import (
	"errors"

	"github.com/parley-engine/parley/fsmspec"
)

type graphCommand struct {
	Definition string  `arg:"" help:"The definition, in YAML or JSON."`
	Format     *string `enum:"mermaid,dot" placeholder:"mermaid|dot" help:"The language of the diagram. Default: mermaid."`
	Mermaid    bool    `help:"Short for --format mermaid."`
	DOT        bool    `name:"dot" help:"Short for --format dot."`
}

func (g *graphCommand) Validate() error {
	wants := func(format string) bool { return g.Format != nil && *g.Format == format }
	if (g.DOT || wants("dot")) && (g.Mermaid || wants("mermaid")) {
		return errors.New("the flags ask for different formats")
	}
	return nil
}

func (g *graphCommand) Run(c *console) error {
	spec, err := fsmspec.Load(g.Definition)
	switch {
	case err != nil:
		return err
	case c.json:
		return c.printJSON(struct {
			Mermaid string `json:"mermaid"`
			DOT     string `json:"dot"`
		}{spec.Mermaid(), spec.DOT()})
	case g.DOT || g.Format != nil && *g.Format == "dot":
		return c.write(spec.DOT())
	}
	return c.write(spec.Mermaid())
}
