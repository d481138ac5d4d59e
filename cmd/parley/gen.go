package main

import (
	"cmp"
	"errors"
	"go/build"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/parley-engine/parley/cmd/parley/internal/gen"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
)

type genCommand struct {
	Definition string `arg:"" help:"The definition, in YAML or JSON."`
	Output     string `short:"o" placeholder:"FILE" help:"The file to write, or - for standard output. Default: standard output, but under go generate shop_gen.go for shop.yaml."`
	Package    string `placeholder:"NAME" help:"The file's package. Default: that of go generate, or of the folder that the file goes to."`
	Prefix     string `placeholder:"NAME" help:"Begin every name with this, so that several definitions fit in one package."`
}

func (*genCommand) Help() string {
	return `The file has a function Spec, which returns the definition, and constants such as RoleBuyer, StatePaying, MessageOffer, EventApprove and ScopePaying. To keep it up to date, put this in a Go file beside the definition, and run go generate:

    //go:generate parley gen shop.yaml`
}

func (g *genCommand) Validate() error {
	err := gen.CheckPrefix(g.Prefix)
	if err == nil && g.Package != "" {
		err = gen.CheckPackage(g.Package)
	}
	if err == nil {
		return nil
	}
	return errors.New(fail.Text(err))
}

// genAnswer is the output with --json.
type genAnswer struct {
	File    string `json:"file"`
	Package string `json:"package"`
	Source  string `json:"source"`
}

func (g *genCommand) Run(c *console) error {
	definition, err := readDefinition(g.Definition)
	if err != nil {
		return fail.Translate(err, "cannot read the definition")
	}
	file := g.file()
	if sameFile(file, g.Definition) {
		return fail.Argument("output", file, "%s is the definition itself; choose another --output", file)
	}
	options := gen.Options{Package: cmp.Or(g.Package, packageFor(file)), Prefix: g.Prefix}
	source, err := gen.Source(g.Definition, definition, options)
	if err == nil && file != "" {
		err = gen.Write(file, source)
	}
	switch {
	case err != nil:
		return err
	case c.json:
		return c.printJSON(genAnswer{File: file, Package: options.Package, Source: string(source)})
	case file == "":
		return c.write(string(source))
	}
	return nil
}

// readDefinition reads just enough for the loader to refuse a file that is too large.
func readDefinition(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // It was only read.
	return io.ReadAll(io.LimitReader(file, doc.MaxSize+1))
}

// file returns the path to write, or "" for standard output.
func (g *genCommand) file() string {
	switch {
	case g.Output == "-":
		return ""
	case g.Output != "" || os.Getenv("GOFILE") == "":
		return g.Output
	}
	base := strings.TrimSuffix(filepath.Base(g.Definition), filepath.Ext(g.Definition))
	// The go command passes over a file that begins with "_" or ".", and refuses "-".
	return cmp.Or(strings.TrimLeftFunc(base, isPunctuation), "protocol") + "_gen.go"
}

// packageFor returns the package of a file, or of the working directory for "".
func packageFor(file string) string {
	dir := filepath.Dir(file)
	if name := os.Getenv("GOPACKAGE"); name != "" && sameFile(dir, ".") {
		if file == "" || strings.HasSuffix(file, "_test.go") {
			return name
		}
		return strings.TrimSuffix(name, "_test") // Only a test file can be in that package.
	}
	if found, _ := build.ImportDir(dir, 0); found.Name != "" { // A file that is broken does not hide the rest.
		return found.Name
	}
	dir, _ = filepath.Abs(dir)
	if name := strings.ToLower(strings.Join(strings.FieldsFunc(filepath.Base(dir), isPunctuation), "")); gen.CheckPackage(name) == nil {
		return name
	}
	return "protocol"
}

func isPunctuation(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
