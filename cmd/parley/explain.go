package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/language"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/problem/catalog"
)

type explainCommand struct {
	Input   string   `arg:"" name:"file|code|-" help:"A file of reports, a problem code, or \"-\" for standard input."`
	Lang    []string `placeholder:"TAG" help:"The languages to explain in, best first, such as de,fr. Default: English."`
	Catalog []string `placeholder:"FILE" sep:"none" help:"A catalogue of comments and fix hints. May be repeated."`
}

func (*explainCommand) Help() string {
	return `A file may hold one plaintext report or many, in any dialect. Standard input may also hold a bare code.

Departures from the specification are information: the exit code is 0 for whatever can be read.`
}

func (e *explainCommand) Validate() error {
	for _, tag := range e.Lang {
		if _, err := language.Parse(tag); err != nil {
			return fmt.Errorf("--lang: want a language tag such as de or pt-BR, not %s", plain.Quote(tag))
		}
	}
	return nil
}

func (e *explainCommand) Run(c *console) error {
	x := explainer{console: c, langs: e.Lang}
	if len(e.Catalog) > 0 {
		var err error
		if x.catalog, err = catalog.Load(e.Catalog...); err != nil {
			return err
		}
	}
	if !namesFile(e.Input) {
		return x.code(e.Input)
	}
	name, file, err := c.open(e.Input)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // It is only read.
	return x.stream(name, file, e.Input == "-")
}

// namesFile reports whether arg is meant as a file, even a missing one. Agents do
// put URLs into codes, so a slash after a sorter proves nothing.
func namesFile(arg string) bool {
	if _, err := os.Lstat(arg); err == nil || arg == "-" {
		return true
	}
	isCode := !problem.Code(arg).IsFlat()
	switch {
	case isCode && strings.Contains(arg, "://"), looksLikeJSON(arg):
		return false
	case slices.Contains([]string{".json", ".jsonl", ".ndjson", ".txt"}, strings.ToLower(filepath.Ext(arg))):
		return true
	}
	return !isCode && strings.ContainsAny(arg, `/\`)
}

func looksLikeJSON(text string) bool {
	return strings.IndexAny(strings.TrimSpace(text), `{["`) == 0
}

// An explainer prints what reports and codes mean.
type explainer struct {
	*console
	catalog *catalog.Catalog // Nil has the built-in English.
	langs   []string
	begun   bool
}

func (x *explainer) code(text string) error {
	switch {
	case strings.TrimSpace(text) == "":
		return errors.New("the code is empty")
	case looksLikeJSON(text):
		return errors.New(`the argument is JSON, not a file or a code; pipe it to "parley explain -"`)
	case jsonx.IsCompactEnvelope(text):
		return errors.New("this is an encrypted or signed envelope; unpack it first")
	}
	r := problem.New(problem.Code(strings.ToValidUTF8(text, "\uFFFD")))
	if err := (message.Limits{}).CheckReport(r); err != nil {
		return err
	}
	m := &message.Message{Dialect: message.V2, Report: r}
	for _, departure := range r.Code.Departures() {
		m.Departures = append(m.Departures, "the code "+departure)
	}
	return x.print(m)
}

func (x *explainer) report(plaintext string) error {
	m, err := message.Decode([]byte(plaintext), message.Limits{})
	switch {
	case err != nil:
		return err
	case m.Report == nil:
		return fail.Payload(nil, "the message is no problem report; its type is %s", plain.Cut(string(m.Type), 200))
	}
	return x.print(m)
}

func (x *explainer) print(m *message.Message) error {
	e := x.explain(m)
	if x.json {
		return x.printJSON(e)
	}
	lines := e.lines(m.Report.Details)
	if x.begun {
		lines = slices.Insert(lines, 0, "")
	}
	x.begun = true
	return x.printLines(lines)
}
