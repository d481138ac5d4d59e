package doc_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/problem"
)

func faults(f *doc.File) string {
	list, _ := errors.AsType[problem.Faults](f.Err())
	return list.Error()
}

// repeat joins n copies of format, in which %[1]d is the copy's number from 1
// and %[2]d the one before.
func repeat(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i+1, i)
	}
	return b.String()
}

func TestDocumentsAsJSON(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\t\"a\\/b\": [1.50, true, null, \"\\u00e9\"]\n}": `{"a/b":[1.50,true,null,"é"]}`,
		"{b: 1, a: [x, '2'],}":                               `{"b":1,"a":["x","2"]}`,
		"[010, +1., .5, 1e3, 0x1F, 1_0, .inf, ~, TRUE, no]":  `[10,1,0.5,1e3,31,"1_0",".inf",null,true,"no"]`,
		"n: 12345678901234567890123":                         `{"n":12345678901234567890123}`,
		"a: !!str 1\nb: |\n  x\ty\nc: >-\n  x\n  y\n":        `{"a":"1","b":"x\ty\n","c":"x y"}`,
		"a:\t1\t# a\tb\nb:\t['x\ty',\t\"z\"]\n":              `{"a":1,"b":["x\ty","z"]}`,
		"%YAML 1.2\n---\na: 1\n...\n---\n":                   `{"a":1}`,
		"a:\n-\nb: &x\nc: *x\nd:":                            `{"a":[null],"b":null,"c":null,"d":null}`,
		"a: &x {p: 1, q: 2}\nb:\n  q: 3\n  <<: *x\n":         `{"a":{"p":1,"q":2},"b":{"q":3,"p":1}}`,
		"{<<: [{p: 1}, {p: 2, q: 2}], '<<': 3}":              `{"<<":3,"p":1,"q":2}`,
	} {
		f := doc.Parse("f", []byte(text))
		if got := string(f.Root().JSON()); got != want || f.Err() != nil {
			t.Errorf("%q: got %s, %v; want %s", text, got, f.Err(), want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ want, text string }{
		{"f: the file is empty", " \n"},
		{"f: the file is empty", "---\n# nothing\n"},
		{"f:2: a second YAML document", "a: 1\n---\nb: 2"},
		{"f:2: byte 0xEB", "a: 1\nb: \xEB"},
		{"f:2: not valid YAML: this line is indented with a tab", "a:\n\tb: 1"},
		{"f:1: not valid YAML: unexpected key name; this line has a no-break space", "a:\u00A0b\nc: 1"},
		{"f:1: a tab stands inside", "a: x\ty"},
		{"f:1: a tab stands inside", "a: [\"x\ty\", 12]"},
		{`f:1: the alias "*x" has no anchor`, "a: &x [*x]"},
		{`f:1: the tag "!include"`, "a: !include b"},
		{"f:1: the merge key", "<<: 1\n"},
		{"f:2: a key must be text", "a: &x [1]\n*x : 2"},
		{`f:1: keys that begin with "? "`, "? a\n: b"},
		{"f.json:2: more follows", "{}\n{}"},
		{"f.json:1: not valid JSON: the file ends", `{"a": [`},
		{"f.json:2: not valid JSON: it has no comments", "{\n// c\n}"},
		{"f.json:2: not valid JSON: no value belongs to this comma", "[\n1,\n]"},
		{"f.json:1: not valid JSON: invalid character", "a: 1"},

		{"f: the input is larger than the limit of 1 MiB", strings.Repeat("#", doc.MaxSize+1)},
		{"f.json:1: lists and maps are nested", strings.Repeat("[", doc.MaxSize)},
		{"f:1: lists and maps are nested", strings.Repeat("{a: ", 10_000)},
		{"f:1: lists and maps are nested", strings.Repeat("- ", 10_000)},
		{"f:65: lists and maps are nested", staircase(100)},
		{"f:66: lists and maps are nested", "a0: &a0 x\n" + repeat("a%[1]d: &a%[1]d [*a%[2]d]\n", 100)},
		{"f:18: aliases make the document grow", "a0: &a0 [x, x]\n" + repeat("a%[1]d: &a%[1]d [*a%[2]d, *a%[2]d]\n", 60)},
		{"f:2001: a map has more than 2000 keys", repeat("k%[1]d: %[2]d\n", 3000)},
		{"f:1: this key and those above it", strings.Repeat("k", 2000) + ": 1"},
		{"f:1: the file has more than 100000 YAML tokens", "[" + strings.Repeat("a,", 60_000) + "]"},
		{"f:1: too many tabs", strings.Repeat("<", 100_000)},
	} {
		name, _, _ := strings.Cut(c.want, ":")
		f := doc.Parse(name, []byte(c.text))
		f.Root().Get("a").Get("b").Faultf("a fault that follows from the first")
		if got := faults(f); !strings.HasPrefix(got, c.want) || strings.Contains(got, "\n") {
			t.Errorf("%.40q: got %q; want %q", c.text, got, c.want)
		}
	}
}

func staircase(steps int) string {
	var b strings.Builder
	for i := range steps {
		b.WriteString(strings.Repeat(" ", i) + "a:\n")
	}
	return b.String()
}

func TestEveryDuplicateKeyIsListed(t *testing.T) {
	const want = "f:2: duplicate key \"a\"; the first is on line 1\nf:4: duplicate key \"b\"; the first is on line 3"
	for _, text := range []string{"a: 1\na: 2\nb: 3\n'b': 4", "{\"a\": 1,\n\"a\": 2,\r\n\"b\": 3,\r\"b\": 4}"} {
		if got := faults(doc.Parse("f", []byte(text))); got != want {
			t.Errorf("%q: got\n%s", text, got)
		}
	}
}
