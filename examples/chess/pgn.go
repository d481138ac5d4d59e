package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/corentings/chess/v2"
	"golang.org/x/text/encoding/charmap"
)

const maxFile = 64 << 20

// A game is the main line of a PGN game, as text. The chess library's parser stops
// at an illegal move, and we want to send it.
type game struct {
	tags   map[string]string
	moves  []token
	result string
	more   bool // Whether the file goes on after this game.
}

type token struct {
	text string
	line int
}

var (
	// tokenPattern matches the next token. Its groups are a tag's name and value.
	tokenPattern = regexp.MustCompile(`^(?:[\s\pZ\x{FEFF}\x1A]+|\{[^}]*\}|[;%].*|\[\s*(\w+)\s*"(.*?)"\s*\]|` +
		`\d+[.…]+|\$\d+|[^\s\pZ{}()\[;$*]+|.)`)
	// ignored matches the tokens that are space, comments, move numbers and annotations.
	ignored = regexp.MustCompile(`^(?:[\s\pZ\x{FEFF}\x1A;%]|\{[^}]*\}|(?:\$\d+|\d*[.…]*|[-+=/!?±∓⩲⩱∞]+|e\.p\.)$)`)

	results = map[string]string{"1-0": "1-0", "0-1": "0-1", "1/2-1/2": "1/2-1/2", "½-½": "1/2-1/2", "*": "*"}
	escapes = strings.NewReplacer(`\"`, `"`, `\\`, `\`)
)

func readPGN(path string) (*game, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err) // The caller names the file.
	}
	defer f.Close() //nolint:errcheck // Nothing was written.
	raw, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > maxFile {
		return nil, fmt.Errorf("the file is larger than %d MiB", maxFile>>20)
	}
	// PGN's own encoding is Latin-1, which Windows extends. UTF-16 has zero bytes.
	var r io.Reader = bytes.NewReader(raw)
	if !utf8.Valid(raw) && !bytes.Contains(raw, []byte{0}) {
		r = charmap.Windows1252.NewDecoder().Reader(r)
	}
	text, err := io.ReadAll(decoded(r))
	if err != nil {
		return nil, err
	}
	if bytes.Contains(text, []byte{0}) {
		return nil, errors.New("the file is not text")
	}
	return parsePGN(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)))
}

// parsePGN reads the first game, and skips its comments and variations.
func parsePGN(text string) (*game, error) {
	g := &game{tags: map[string]string{}}
	var variations []int // The lines on which the open ones began.
	for line := 1; text != "" && !g.more; {
		parts := tokenPattern.FindStringSubmatch(text)
		word, tag := parts[0], parts[1]
		switch {
		case ignored.MatchString(word):
		case g.result != "", tag != "" && len(g.moves) > 0:
			g.more = true
		case tag != "":
			g.tags[tag] = escapes.Replace(parts[2])
		case word == "{":
			return nil, fmt.Errorf("line %d: a comment is never closed", line)
		case word == "[":
			return nil, fmt.Errorf(`line %d: a tag must look like [Name "value"]`, line)
		case word == "(":
			variations = append(variations, line)
		case word == ")" && len(variations) > 0:
			variations = variations[:len(variations)-1]
		case len(variations) > 0:
		case results[word] != "":
			g.result = results[word]
		case movePattern.MatchString(word):
			g.moves = append(g.moves, token{word, line})
		default:
			return nil, fmt.Errorf("line %d: %.120q is not a move in PGN", line, word)
		}
		text, line = text[len(word):], line+strings.Count(word, "\n")
	}
	if len(variations) > 0 {
		return nil, fmt.Errorf("line %d: a variation is never closed", variations[0])
	}
	if len(g.moves) == 0 && len(g.tags) == 0 {
		return nil, errors.New("the file holds no game")
	}
	g.result = cmp.Or(g.result, results[g.tags["Result"]])
	return g, nil
}

// start returns the position from which the game is played.
func (g *game) start() (*chess.Position, error) {
	fields := strings.Fields(g.tags["FEN"])
	switch len(fields) {
	case 0:
		return chess.StartingPosition(), nil
	case 4: // Puzzle collections often leave the move counters out.
		fields = append(fields, "0", "1")
	}
	pos, err := parseFEN(strings.Join(fields, " "))
	if err != nil {
		return nil, fmt.Errorf("the FEN tag: %w", err)
	}
	for _, m := range pos.ValidMoves() {
		if pos.Board().Piece(m.S2()).Type() == chess.King {
			return nil, errors.New("the FEN tag: the side that is not to move is in check")
		}
	}
	return pos, nil
}

func (g *game) title() string {
	return cmp.Or(g.tags["White"], "White") + " - " + cmp.Or(g.tags["Black"], "Black")
}
