package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// save writes a PGN file, and returns the arguments that play it.
func save(t *testing.T, content string) []string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "game.pgn")
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return []string{path}
}

func TestEncodingsGiveTheSameGame(t *testing.T) {
	const path = "testdata/opera.pgn"
	want := expect(t, []string{path}, "", 0, "Paul Morphy", "4. dxe5", "17. Rd8#", "White: won (completed)")
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	crlf := strings.ReplaceAll(string(content), "\n", "\r\n")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	if err != nil {
		t.Fatal(err)
	}
	for name, saved := range map[string]string{"CRLF": crlf, "BOM": "\ufeff" + crlf, "UTF-16": utf16} {
		if got := expect(t, save(t, saved), "", 0); got != want {
			t.Errorf("%s gives another game:\n%s", name, got)
		}
	}
}

func TestPGN(t *testing.T) {
	fen := func(position string) string { return `[FEN "` + position + "\"]\n" }
	for _, c := range []struct {
		name, pgn string
		status    int
		want      string
	}{
		{"black resigns", "1. e4 e5 1-0", 0, "White: won (completed). Black: lost (completed)."},
		{"white resigns", "1. e4 e5 0-1", 0, "White: lost (completed). Black: won (completed)."},
		{"agreed draw", "1. e4 ½-½", 0, "White: drawn (completed). Black: drawn (completed)."},
		{"unfinished", "1. e4 *", 0, "The game is unfinished."},
		{"result in the tag alone", "[Result \"1-0\"]\n1. e4", 0, "Black sends resign"},
		{"mate without its mark", "1.f3 e5 2.g4 Qh4 0-1", 0, "Black sends mate"},
		{"loose spelling", "1.e2-e4 1...e5 2 Nf3 +/- Nf6 3.Bc4 ... Bc5 4.0-0$1*", 0, "1  R N B Q . R K ."},
		{"en passant", "1. e4 a6 2. e5 d5 3. exd6 e.p. *", 0, "5  . . . . . . . ."},
		{"several games", "1. e4 1-0\n\n[Event \"?\"]\n1. d4 0-1", 0, "Playing only the first."},
		{"long game", strings.Repeat("Nf3 Nf6 Ng1 Ng8 ", 150), 0, "300... Ng8"},
		{"Latin-1", "[White \"R\xe9ti\"]\n1. Nf3 *", 0, "Réti"},
		{"control characters", "[White \"\x1b[2J\u202e\"]\n1. e4 *", 0, `\x1b[2J`},
		{"black to move", fen("7k/8/8/8/8/8/p7/7K b - - 0 40") + "40... a1=N *", 0, "1  n . . . . . . K"},
		{"stalemate", fen("7k/8/8/6Q1/8/8/8/K7 w - -") + "1. Qg6 1/2-1/2", 0, "White sends stalemate"},

		{"illegal move", "1. e4 e5\n2. Ke3 Nc6 *", 1, "line 2: Ke3: the move was refused"},
		{"ambiguous move", "1. d4 d5 2. Nf3 Nf6 3. Nd2 *", 1, "more than one piece"},
		{"move after mate", "1. f3 e5 2. g4 Qh4# 3. a3", 1, "a3 comes after the end"},
		{"wrong result", "1. f3 e5 2. g4 Qh4# 1-0", 1, "on the board White has lost"},
		{"empty", "", 1, "holds no game"},
		{"not a move", "1. e4\n\x1bc", 1, `line 2: "\x1bc" is not a move`},
		{"open comment", "1. e4 {so", 1, "comment is never closed"},
		{"open variation", "1. e4 (1. d4 *", 1, "variation is never closed"},
		{"bad tag", "[White]", 1, "a tag must look like"},
		{"not FEN", fen("é7/8/8/8/8/8/8/8 w - - 0 1"), 1, "not a position"},
		{"no king", fen("8/8/8/8/8/8/8/K7 w - - 0 1"), 1, "Black has no king"},
		{"no rook to castle with", fen("k7/8/8/8/8/8/8/4K3 w K - 0 1"), 1, "White may castle"},
		{"king to be taken", fen("k7/8/8/8/8/8/8/R3K3 w - - 0 1"), 1, "is in check"},
	} {
		t.Run(c.name, func(t *testing.T) { expect(t, save(t, c.pgn), "", c.status, c.want) })
	}
}
