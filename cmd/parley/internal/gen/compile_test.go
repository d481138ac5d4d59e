package gen_test

import (
	"encoding/binary"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/parley-engine/parley/cmd/parley/internal/gen"
	"github.com/parley-engine/parley/internal/gendef"
)

// goCommand runs from inside this module, which stands in for the user's own.
func goCommand(t *testing.T, args ...string) (string, error) {
	out, err := exec.CommandContext(t.Context(), "go", args...).CombinedOutput()
	return string(out), err
}

func shipped(t *testing.T) []string {
	const root = "../../../../"
	paths := []string{
		"testdata/hostile.yaml", "testdata/inherited.yaml", "testdata/commits.yaml",
		root + "fsmspec/testdata/draw_hostile.yaml", root + "fsmspec/testdata/language.yaml",
	}
	examples, _ := filepath.Glob(root + "examples/*/*.yaml")
	for _, path := range examples {
		if strings.Contains(string(read(t, path)), "\nroles:") {
			paths = append(paths, path)
		}
	}
	if len(paths) < 10 {
		t.Fatalf("found only %q", paths)
	}
	return paths
}

// madeUp writes generated definitions.
func madeUp(t *testing.T) (paths []string) {
	dir := t.TempDir()
	for seed := range uint64(40) {
		path := filepath.Join(dir, fmt.Sprint(seed, ".yaml"))
		write(t, path, gendef.Definition(seed, gendef.Options{States: 6}))
		paths = append(paths, path)
	}
	return paths
}

// oddlySaved writes definitions that a raw string cannot hold as they are.
func oddlySaved(t *testing.T) (paths []string) {
	wide := func(text string) string {
		encoded, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\uFEFF"+text)))
		return string(encoded)
	}
	const json = "{\"protocol\": \"https://example.com/j/1.0\",\r\n\t\"messages\": {\"x\": {\"when\": {\"a\": \"`\uFEFF\u202E\\r\"}}},\r\n" +
		`"roles": {"a": {"initial": "s", "states": {"s": {"send": {"x": "s"}}}}}}`
	shop, dir := string(read(t, "testdata/shop.yaml")), t.TempDir()
	for name, content := range map[string]string{
		"bom-crlf.yaml":  "\uFEFF" + strings.ReplaceAll(shop, "\n", "\r\n"),
		"cr.yaml":        strings.ReplaceAll(shop, "\n", "\r"),
		"utf16.yaml":     wide(shop),
		"grows.yaml":     wide(shop + "# " + strings.Repeat("語", 400_000)), // Past 1 MiB in UTF-8.
		"backticks.yaml": shop + "# " + strings.Repeat("` ", 100_000),
		"plain.json":     json,
		"utf16.json":     wide(json),
	} {
		paths = append(paths, filepath.Join(dir, name))
		write(t, filepath.Join(dir, name), []byte(content))
	}
	return paths
}

const comparer = `package main

import (
	"fmt"
	"reflect"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
)

func compare(path string, protocol message.Protocol, spec func() (*fsmspec.Spec, error)) {
	want, _ := fsmspec.Load(path)
	got, err := spec()
	fmt.Println(path, err, reflect.DeepEqual(got, want) && protocol == want.Protocol)
}

func main() {
%s}
`

func TestEachFileCompilesAndHoldsItsDefinition(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	args := []string{"run", filepath.Join(dir, "main.go")}
	var calls, want strings.Builder
	for i, path := range slices.Concat(shipped(t), madeUp(t), oddlySaved(t)) {
		prefix := fmt.Sprint("D", i)
		file := filepath.Join(dir, prefix+".go")
		write(t, file, generate(t, path, gen.Options{Package: "main", Prefix: prefix}))
		args = append(args, file)
		fmt.Fprintf(&calls, "compare(%q, %sProtocol, %[2]sSpec)\n", path, prefix)
		fmt.Fprintln(&want, path, nil, true)
	}
	write(t, args[1], fmt.Appendf(nil, comparer, &calls))
	if got, err := goCommand(t, args...); err != nil || got != want.String() {
		t.Errorf("%v: got\n%s\nwant\n%s", err, got, &want)
	}
}

const user = `package shop

import "github.com/parley-engine/parley/problem"

type name string

var (
	_ = problem.New(ScopePaying.ErrorCode("card-declined"))
	_ = []name{RoleBuyer, StateGetPayDetails, MessageRequestPayment, EventApprove}
)
`

func TestAMisspeltNameDoesNotCompile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	generated, own := filepath.Join(dir, "shop_gen.go"), filepath.Join(dir, "shop.go")
	write(t, generated, generate(t, "testdata/shop.yaml", gen.Options{Package: "shop"}))
	write(t, own, []byte(user))
	if out, err := goCommand(t, "build", generated, own); err != nil {
		t.Fatalf("the right names do not compile: %v\n%s", err, out)
	}
	write(t, own, []byte(strings.NewReplacer("Paying", "Payng", "Payment", "Paymnt").Replace(user)))
	out, err := goCommand(t, "build", generated, own)
	if err == nil || !strings.Contains(out, "undefined: ScopePayng") || !strings.Contains(out, "undefined: MessageRequestPaymnt") {
		t.Errorf("got %v, want both names undefined:\n%s", err, out)
	}
}
