package doc

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/scanner"
	"github.com/goccy/go-yaml/token"
)

// tokenize returns the tokens of the one document in text, fit to be parsed.
func tokenize(text string) (token.Tokens, error) {
	if err := checkLookahead(text); err != nil {
		return nil, err
	}
	all, err := scan(text)
	if err != nil {
		return nil, err
	}
	content, err := onlyDocument(all)
	if err != nil {
		return nil, err
	}
	var o outline
	for _, tk := range content {
		if err := o.add(tk); err != nil {
			return nil, err
		}
	}
	return o.tokens, nil
}

// checkLookahead bounds the work of the scanner, which may read to the end of the
// line at every tab, and all along a run of "<".
func checkLookahead(text string) error {
	const maxLookahead = 32 * MaxSize
	var number int
	var cost int64
	for line := range strings.Lines(text) {
		number++
		cost += int64(strings.Count(line, "\t")+strings.Count(line, "<<")) * int64(len(line))
		if cost > maxLookahead {
			return refusef(number, `too many tabs or "<" in long lines; write the file as JSON`)
		}
	}
	return nil
}

// scan stops at the first bad token, where the library's lexer would go on.
func scan(text string) (token.Tokens, error) {
	var s scanner.Scanner
	s.Init(text)
	var all token.Tokens
	for {
		tokens, err := s.Scan()
		if errors.Is(err, io.EOF) {
			return all, nil
		}
		if i := slices.IndexFunc(tokens, hasInnerTab); i >= 0 {
			return nil, refusef(tokens[i].Position.Line, `a tab stands inside this text; use a space, or \t in double quotes`)
		}
		if bad := tokens.InvalidToken(); bad != nil {
			return nil, yamlSyntaxError(text, bad.Position.Line, bad.Error)
		}
		if err != nil {
			return nil, refusef(0, "not valid YAML: %v", err)
		}
		all.Add(tokens...)
	}
}

// hasInnerTab finds the tabs that the scanner misreads. It drops one from unquoted
// text, and for one in double quotes it skips a character after them.
func hasInnerTab(tk *token.Token) bool {
	return tk.Type != token.CommentType && tk.Type != token.InvalidType &&
		strings.Contains(strings.TrimSpace(tk.Origin), "\t") &&
		(tk.Type == token.DoubleQuoteType || !strings.Contains(tk.Value, "\t"))
}

// onlyDocument drops comments, directives and document markers.
func onlyDocument(tokens token.Tokens) (token.Tokens, error) {
	var content token.Tokens
	directiveLine, endLine := 0, 0
	for _, tk := range tokens {
		switch line := tk.Position.Line; {
		case tk.Type == token.CommentType || line == directiveLine:
		case tk.Type == token.DirectiveType && len(content) == 0:
			directiveLine = line
		case tk.Type == token.DocumentHeaderType || tk.Type == token.DocumentEndType:
			if len(content) > 0 {
				endLine = line
			}
		case endLine > 0:
			return nil, refusef(endLine, "a second YAML document begins here; a file holds just one")
		default:
			content = append(content, tk)
		}
	}
	if len(content) == 0 {
		return nil, errEmpty
	}
	return content, nil
}
