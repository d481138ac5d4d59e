package doc_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/internal/doc"
)

func TestTypedValues(t *testing.T) {
	f := doc.Parse("f", []byte("text: 1.10\nflag: yes\ncount: 1e2\nnames: [a, 2]\nwait: 2h\nnone:\n"))
	v := f.Root()
	if v.Get("text").Text() != "1.10" || !v.Get("flag").Bool() || v.Get("count").Int() != 100 ||
		!slices.Equal(v.Get("names").Texts(), []string{"a", "2"}) || v.Get("wait").Duration() != 2*time.Hour {
		t.Errorf("misread %s", v.JSON())
	}
	if absent := v.Get("absent"); absent.Text() != "" || absent.Bool() || absent.Int() != 0 || absent.Duration() != 0 ||
		absent.JSON() != nil || v.Get("none").Map() != nil {
		t.Error("what is absent is not zero")
	}
	if err := f.Err(); err != nil {
		t.Error(err)
	}
}

func TestFaultsAreListedByLineAndOnlyOnce(t *testing.T) {
	f := doc.Parse("f", []byte(`cuont: "3"
colour: red
flag: maybe
names:
  - a
  - [b]
size: 1e99
text:
`))
	v := f.Root()
	v.Only("count", "flag", "names", "size", "text")
	for range 2 {
		v.Get("text").Text()
		v.Get("size").Int()
		v.Get("names").Texts()
		v.Get("flag").Bool()
		v.Get("count").Int()
	}
	v.Get("count").Faultf("count is 0")
	const want = `f:1: unknown key "cuont"; did you mean "count"?
f:1: cuont is "3" in quotes; want a whole number
f:2: unknown key "colour"; the keys here are count, flag, names, size, text
f:3: flag is "maybe"; want true or false
f:6: item 2 of names is a list; want text
f:7: size is 1e99; want a number nearer to zero
f:8: text has no value; want text`
	if got := faults(f); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestParseDuration(t *testing.T) {
	const day = 24 * time.Hour
	for text, want := range map[string]time.Duration{
		"90s": 90 * time.Second, "1h30m": 90 * time.Minute, "1d 12h": 36 * time.Hour, "1.5d": 36 * time.Hour,
		"0.25s": 250 * time.Millisecond, "106751d": 106751 * day,
	} {
		if got, err := doc.ParseDuration(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for want, texts := range map[string][]string{
		"such as 30s":     {"30"},
		"above zero":      {"0", "0s", "-5m", "-5"},
		"at most 106751d": {"106752d", "106751d24h", "99999999999999999999s"},
		"in s, m, h or d": {"", "soon", "5ms", "2w", "1M", "1h30", "1,5h"},
	} {
		for _, text := range texts {
			if _, err := doc.ParseDuration(text); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v; want %q", text, err, want)
			}
		}
	}
}

func TestNearest(t *testing.T) {
	names := []string{"send", "receive", "max_errors", "a"}
	for word, want := range map[string]string{
		"receives": "receive", "sned": "send", "sends": "send", "maxErrors": "max_errors", "SEND": "send",
		"colour": "", "b": "", "": "",
	} {
		if got, ok := doc.Nearest(word, names); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, %v; want %q", word, got, ok, want)
		}
	}
}

func TestADurationIsWrittenWithNoStrayDigits(t *testing.T) {
	if got := doc.FormatDuration(1961 * time.Millisecond); got != "1.961s" {
		t.Error(got)
	}
}
