package plain

import "testing"

func TestLineEscapesWhatATerminalActsOn(t *testing.T) {
	for in, want := range map[string]string{
		"plain é 日本":           "plain é 日本",
		"a\x1b[2Jb":            `a\x1b[2Jb`,
		"one\r\ntwo":           `one\r\ntwo`,
		"\u009b31m \u202eevil": `\u009b31m \u202eevil`,
		"bad\xff":              `bad\xff`,
	} {
		if got := Line(in); got != want {
			t.Errorf("Line(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestCutKeepsWholeCharactersWithinTheLimit(t *testing.T) {
	for limit, want := range map[int]string{12: "日本語で", 11: "日本…", 4: "…", 2: ""} {
		if got := Cut("日本語で", limit); got != want {
			t.Errorf("Cut to %d = %q, want %q", limit, got, want)
		}
	}
}
