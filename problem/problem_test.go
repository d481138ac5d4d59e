package problem_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/parley-engine/parley/internal/interpolate"
	"github.com/parley-engine/parley/problem"
)

func TestCodesAreReadLeniently(t *testing.T) {
	for code, want := range map[problem.Code]string{
		"e.p.xfer.cant-use-endpoint": `e "p" [xfer cant-use-endpoint]`,
		"w.get-pay-details.late":     `w "get-pay-details" [late]`,
		"e.xfer.down":                `e "" [xfer down]`,
		"e.m":                        `e "m" []`,
		"e.":                         `e "" []`,
		"W.m.x":                      `e "" [W m x]`,
		"warning":                    `e "" [warning]`,
		"":                           `e "" []`,
	} {
		if got := fmt.Sprintf("%s %q %v", code.Sorter(), code.Scope(), code.Descriptors()); got != want {
			t.Errorf("%q reads as %s, want %s", code, got, want)
		}
	}
}

func TestCodesAreWrittenStrictly(t *testing.T) {
	if code, err := problem.Build(problem.SorterWarning, "state-2", "req", "time"); err != nil || code != "w.state-2.req.time" {
		t.Errorf("built %q, %v", code, err)
	}
	for code, want := range map[string]string{
		"": "empty", "rejected": "sorter", "x.p.y": "sorter", "e.me.down": "no scope", "e.p": "no descriptor",
		"e.p.a_b": "kebab", "e.p.A": "kebab", "e.p.a--b": "kebab", "e.p.a-": "kebab", "e.p..a": "kebab", "e.p.a.": "kebab",
	} {
		if _, err := problem.Parse(code); !errors.Is(err, problem.InvalidConfiguration) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", code, err, want)
		}
	}
}

func TestPrefixesMatchWholeTokens(t *testing.T) {
	for prefix, want := range map[string]bool{
		"e": true, "e.p.xfer": true, "e.p.xfer.": true, "e.*.xfer": true, "e.p.xfer.down": true,
		"e.p.xf": false, "w": false, "e.p.xfer.down.*": false, "*.xfer": false, "": false,
	} {
		if got := problem.Code("e.p.xfer.down").HasPrefix(prefix); got != want {
			t.Errorf("HasPrefix(%q) = %v", prefix, got)
		}
	}
}

func TestCommentsFallBackToTheLongestKnownPrefix(t *testing.T) {
	for code, want := range map[problem.Code]string{
		"e.p.me.res.net":      "A required resource is inadequate or unavailable.",
		"w.m.trust.crypto.x":  "Cryptographic operation failed.",
		"e.trust.nobody":      "Failed to achieve required trust.",
		"e.p.req.time-travel": "Circumstances don't satisfy requirements.",
		"e.m.invalid-move":    "",
	} {
		if got := code.Comment(); got != want {
			t.Errorf("%s has the comment %q, want %q", code, got, want)
		}
	}
}

func TestInterpolate(t *testing.T) {
	for _, c := range []struct {
		comment string
		args    []string
		want    string
	}{
		{"{2} before {1}, {2}", []string{"a", "b"}, "b before a, b"},
		{"{1} and {3}", []string{"a"}, "a and ?"},
		{"only {2}", []string{"a", "b", "c"}, "only b, a, c"},
		{"{1} {2}", []string{"{2}", "{1}"}, "{2} {1}"},
		{"{} {x} {{1}} {1 {0} {99999999999999999999}", []string{"a"}, "{} {x} {a} {1 ? ?"},
		{"", []string{"a", "b"}, "a, b"},
	} {
		report := problem.New("e.p.x", c.args...).WithComment(c.comment)
		if got := report.Text(); got != c.want || interpolate.Len(report.Comment, report.Args) != len(c.want) {
			t.Errorf("%q with %q gives %q of length %d, want %q", c.comment, c.args, got, interpolate.Len(report.Comment, report.Args), c.want)
		}
	}
}

func TestInterpolateDoesNotSwell(t *testing.T) {
	text := interpolate.Text(strings.Repeat("{1}", 300_000), []string{strings.Repeat("x", 900_000)})
	if len(text) != interpolate.Max || !strings.HasSuffix(text, "x…") {
		t.Errorf("got %d bytes", len(text))
	}
}

func TestAReportIsAnErrorThatMatchesByPrefix(t *testing.T) {
	err := fmt.Errorf("paying: %w", problem.New("e.p.me.res.money", "\x1b[2J").WithComment("No {1}."))
	if !errors.Is(err, problem.New("e.*.me.res")) || errors.Is(err, problem.New("e.m")) {
		t.Error("it matches the wrong prefixes")
	}
	if want := `paying: e.p.me.res.money: No \x1b[2J.`; err.Error() != want {
		t.Errorf("got %q", err)
	}
}

func TestAnErrorWorksWithIsAndAs(t *testing.T) {
	err := fmt.Errorf("outer: %w", &problem.Error{Kind: problem.Transport, Text: "cannot\nsend", Err: io.EOF, InHost: true})
	if !errors.Is(err, problem.Transport) || errors.Is(err, problem.Timeout) || !errors.Is(err, io.EOF) {
		t.Error("it matches the wrong targets")
	}
	if typed, ok := errors.AsType[*problem.Error](err); !ok || typed.Error() != `transport error: cannot\nsend: EOF` {
		t.Errorf("got %q", typed)
	}
}

func FuzzCode(f *testing.F) {
	for _, seed := range []string{"e.p.xfer.cant-use-endpoint", "w.xfer.a_B", "Have a nice day", "e..", "e.p.msg.https://x/1.0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		code := problem.Code(text)
		if recast := code.Recast(problem.SorterError, problem.ScopeMessage); recast.Validate() != nil {
			t.Errorf("%q recasts to %q, which breaks the grammar", code, recast)
		}
		if code.Validate() != nil {
			return
		}
		if built, err := problem.Build(code.Sorter(), code.Scope(), code.Descriptors()...); err != nil || built != code || !code.HasPrefix(text) {
			t.Errorf("%q builds again as %q, %v", code, built, err)
		}
	})
}

func FuzzInterpolate(f *testing.F) {
	f.Add("{1} {2} {{3}", "a", "{1}")
	f.Fuzz(func(t *testing.T, comment, first, second string) {
		report := problem.New("e.p.x", first, second).WithComment(comment)
		text, length := report.Text(), interpolate.Len(report.Comment, report.Args)
		if len(text) > interpolate.Max {
			t.Fatalf("%d bytes", len(text))
		}
		if length <= interpolate.Max && (len(text) != length || !strings.Contains(text, first) || !strings.Contains(text, second)) {
			t.Errorf("%q with %q gives %q, said to have %d bytes", comment, report.Args, text, length)
		}
	})
}
