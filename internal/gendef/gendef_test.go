package gendef_test

import (
	"bytes"
	"regexp"
	"testing"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/gendef"
)

func TestDefinitionsAreValidAndUseTheWholeLanguage(t *testing.T) {
	features := map[string]bool{ // Whether a plain definition may have each.
		`timeout: `: true, `then: read`: true, `then: e\.s\d`: true, `event: \{for-`: true, `defer: `: true, `follows: \[t\d`: true,
		`start: \{send: .*receive: `: true, ` s1: \{send: \{[^}]*: s1[,}]`: true, ` s[23]: \{send: \{[^}]*: s1[,}]`: true, `cancels: true`: true,
		`(?s)final: true.*final: true.*\n  b:`: true, `trail: `: true, `abandon`: true,
		`wins: `: false, `wins: \[stop, quit`: false, `any: `: false, `like: `: false, `mirror: `: false, `-next: `: false, `ignore: `: false,
		`(ask|bid|tell): \[`: false, `decide: \[`: false, `send: .*final: true`: false, `thread: pthid`: false, `thread: child`: false,
		`codes: `: false, `every_error_ends`: false, `commits: true`: false, `-in: \{.*commits`: false, `track: `: false,
	}
	for _, plain := range []bool{true, false} {
		var all [][]byte
		for seed := range uint64(300) {
			opts := gendef.Options{States: 2 + int(seed%8), Plain: plain}
			text := gendef.Definition(seed, opts)
			if _, err := fsmspec.Parse("generated", text); err != nil || !bytes.Equal(text, gendef.Definition(seed, opts)) {
				t.Fatalf("seed %d is not valid, or not the same twice: %v\n%s", seed, err, text)
			}
			all = append(all, text)
		}
		for pattern, inPlain := range features {
			feature, found := regexp.MustCompile(pattern), false
			for _, text := range all {
				found = found || feature.Match(text)
			}
			if want := inPlain || !plain; found != want {
				t.Errorf("with Plain %t, %s is found: %t", plain, pattern, found)
			}
		}
	}
}
