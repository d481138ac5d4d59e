package ident

import (
	"strings"
	"testing"
)

func TestOnlyASCIILettersAreFolded(t *testing.T) {
	if got := Fold("Ab-É"); got != "ab-É" {
		t.Errorf("got %q", got)
	}
}

func TestValid(t *testing.T) {
	longest := strings.Repeat("x", MaxLen)
	for id, want := range map[string]bool{"é": true, longest: true, longest + "x": false, "": false, "a\x00": false, "\xff": false} {
		if Valid(id) != want {
			t.Errorf("Valid(%.20q) is %v", id, !want)
		}
	}
}
