package jsonstream

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/parley-engine/parley/problem"
)

const testLimit = 64

// read returns each value as "line:text" without its spaces, and each error as "line:!".
func read(r io.Reader) string {
	var all []string
	for v, err := range Values(r, testLimit) {
		text := strings.Join(strings.Fields(v.Text), "")
		if err != nil {
			text = "!"
		}
		all = append(all, fmt.Sprintf("%d:%s", v.Line, text))
	}
	return strings.Join(all, " ")
}

func inUTF16(text string) string {
	data, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\uFEFF"+text)))
	return string(data)
}

var large = `"` + strings.Repeat("x", testLimit) + `"`

var cases = []struct{ name, in, want string }{
	{"nothing", " \n\n", ""},
	{"lines", "{\"a\":1}\n\n  {\"b\":\"}\\\"\\\\\"} \n-1.5e3", `1:{"a":1} 3:{"b":"}\"\\"} 4:-1.5e3`},
	{"BOM and CRLF", "\uFEFF{}\r\n\r\n{}\r\n", `1:{} 3:{}`},
	{"UTF-16", inUTF16("{\"é\":1}\r\n{}"), `1:{"é":1} 2:{}`},
	{"pretty", "{\n \"a\": [\n  1\n ],\n\n \"b\": {}\n}\n{\"c\":\n 2}", `1:{"a":[1],"b":{}} 8:{"c":2}`},
	{"joined files", "{\n \"a\": 1\n}{\n \"b\": 2\n}", `1:{"a":1} 3:{"b":2}`},
	{"duplicate keys", `{"a":1,"a":2}`, `1:{"a":1,"a":2}`},
	{"column 0 inside a sound value", "{\"a\":\n{\"b\":1}\n}", `1:{"a":{"b":1}}`},

	{"array on a line", `[{"a":1}, {"b":[2]}, 3]`, `1:{"a":1} 1:{"b":[2]} 1:3`},
	{"pretty array", "[\n {\n  \"a\": 1\n },\n {}\n]\n{}", `2:{"a":1} 5:{} 7:{}`},
	{"array past the limit", "[" + strings.Repeat("{},", 39) + "{}]", strings.TrimSpace(strings.Repeat("1:{} ", 40))},
	{"other arrays", "[]\n[ 1, 2]", `1:[] 2:[1,2]`},
	{"array never closed", "[\n{},\n{}\n", `2:{} 3:{} 1:!`},
	{"array cut on its line", "[{}\n{}\n{}", `1:{} 1:! 2:{} 3:{}`},
	{"array without commas", "[\n{}\n{}\n{}\n", `2:{} 3:! 3:{} 4:{}`},
	{"broken element", "[\n {\n  \"a\" 1,\n  \"b\": {\n  }\n },\n {}\n]", `2:! 7:{}`},
	{"broken element on a line", "[\n {\"a\" 1},\n {}\n]", `2:! 3:{}`},
	{"broken element, cuddled", "[{\n \"a\" 1\n}, {\n \"b\": 2\n}]", `1:! 3:{"b":2}`},

	{"not JSON", "not json\nnor this\n{}", `1:! 2:! 3:{}`},
	{"truncated", "{\"send\": \"apply\"\n{\"a\": \"b\n  {}", `1:! 2:! 3:{}`},
	{"stray punctuation", "}\n]\n:x\n{]\n{\"a\":1,}\n{}", `1:! 2:! 3:! 4:! 5:! 6:{}`},
	{"text after a value", "{}}\n{} {}\n{},\n{}", `1:! 2:! 3:! 4:{}`},
	{"bad tokens", "{\"a\":01}\n{\"a\":\"\\x\"}\n{\"a\":\"\t\"}\n{a:1}", `1:! 2:! 3:! 4:!`},
	{"not text", "{\"a\":\"\xE9\"}\n\xFF\n{}\x00\n{}", `1:! 2:! 3:! 4:{}`},
	{"cut after a comma", "{\"a\":1,\n{\"b\":2}\nnot json", `1:! 2:{"b":2} 3:!`},
	{"cut after a colon", "{\"a\":\n{\"b\":2}\n{\"c\":3}", `1:! 2:{"b":2} 3:{"c":3}`},
	{"cut before the last line", "{\"a\":[\n{\"b\":2}", `1:! 2:{"b":2}`},
	{"cut before a pretty value", "{\n \"a\": 1\n{\n \"b\": 2\n}", `1:! 3:{"b":2}`},
	{"cut before a string", "{\"a\":1,\n\"b\"\n{}", `1:! 2:"b" 3:{}`},
	{"broken pretty value", "{\n \"a\": oops,\n \"b\": [\n  {}\n ]\n}\n {}", `1:! 7:{}`},
	{"broken without indent", "{\n\"a\" 1,\n\"b\": {\n\"c\": 1\n}\n}\n{}", `1:! 7:{}`},
	{"broken on its first line", "{a: {\n \"b\": 1\n}}\n{}", `1:! 4:{}`},
	{"not text in a pretty value", "{\n \"a\": \"\xE9\",\n \"b\": \"\xE9\"\n}\n{}", `1:! 5:{}`},

	{"at the limit", large[:testLimit-1] + `"  `, "1:" + large[:testLimit-1] + `"`},
	{"large line", large + "\n{}", `1:! 2:{}`},
	{"large pretty value", "{\n \"a\": " + large + ",\n \"b\": 1\n}\n{}", `1:! 5:{}`},
	{"large element", `[{"a":` + large + `},{}]`, `1:! 1:{}`},
	{"large and cut", `{"a":` + large + ",\n{}", `1:! 2:{}`},
	{"deep", strings.Repeat("[", 1000) + "\n{}", `1:! 2:{}`},
}

func TestValues(t *testing.T) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got := read(iotest.OneByteReader(strings.NewReader(c.in))); got != c.want {
				t.Errorf("%q\n got %s\nwant %s", c.in, got, c.want)
			}
		})
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for in, want := range map[string]string{
		"not json":          `want a value, found "not"`,
		`{"a": 1`:           `want "," or "}", found the end of the line`,
		`{'a': 1}`:          `want a key in double quotes, found "'"`,
		"{\n\"a\" \"b\"\n}": `on line 2: want ":", found a string`,
		"{\n":               "the input ends before the value does",
		"\"\xE9\"":          "byte 0xE9 is not valid UTF-8",
		large:               "past the limit of 64 bytes",
	} {
		var got error
		for _, err := range Values(strings.NewReader(in), testLimit) {
			got = errors.Join(got, err)
		}
		if !errors.Is(got, problem.InvalidPayload) || !strings.Contains(got.Error(), want) {
			t.Errorf("%q: got %v, want %s", in, got, want)
		}
	}
}

// idlePipe fails the test where a pipe with nothing more in it would block.
type idlePipe struct{ t *testing.T }

func (p idlePipe) Read([]byte) (int, error) {
	p.t.Error("waited for more input")
	return 0, io.EOF
}

func TestAnswersWithoutWaiting(t *testing.T) {
	for in, answers := range map[string]int{
		"{}\n": 1, "1\n": 1, "[]\n": 1, "{}\r": 1, "not json\n": 1, "{\"a\": 1\n": 1, "{a:\n": 1, "\xFF\n": 1,
		"{\n}\n": 1, "[\n{}\n": 1, "{\n \"a\" 1\n": 1, "{\"a\":1,\n{}\n": 2, large + "\n": 1,
	} {
		t.Run(in, func(t *testing.T) {
			for v, err := range Values(io.MultiReader(strings.NewReader(in), idlePipe{t}), testLimit) {
				t.Log(v, err)
				if answers--; answers == 0 {
					return
				}
			}
			t.Errorf("%d answers are missing", answers)
		})
	}
}

func TestReadErrorEndsTheStream(t *testing.T) {
	var errs []error
	for _, err := range Values(io.MultiReader(strings.NewReader("{}\n"), iotest.ErrReader(io.ErrClosedPipe)), testLimit) {
		errs = append(errs, err)
	}
	if len(errs) != 2 || errs[0] != nil || !errors.Is(errs[1], io.ErrClosedPipe) {
		t.Errorf("got %v, want a value and then the reader's error", errs)
	}
}

func TestMemoryIsBounded(t *testing.T) {
	for _, filler := range []string{"x", "[", "1,", " 1,\n", " "} {
		in := strings.NewReader(`{"a":[` + strings.Repeat(filler, 1<<20) + "\n{}\n")
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got := read(in)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<18 || strings.Count(got, "!") != 1 || !strings.HasSuffix(got, ":{}") {
			t.Errorf("%q: got %s with %d bytes allocated", filler, got, used)
		}
	}
}

func FuzzValues(f *testing.F) {
	for _, c := range cases {
		f.Add(c.in)
	}
	f.Fuzz(func(t *testing.T, in string) {
		var lines []int
		for v, err := range Values(strings.NewReader(in), testLimit) {
			if err != nil {
				continue
			}
			if lines = append(lines, v.Line); !json.Valid([]byte(v.Text)) || len(v.Text) > testLimit {
				t.Errorf("yielded %q", v.Text)
			}
		}
		if !slices.IsSorted(lines) {
			t.Errorf("lines out of order: %v", lines)
		}
	})
}
