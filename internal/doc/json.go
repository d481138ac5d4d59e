package doc

import (
	"bytes"
	"errors"
	"io"

	"github.com/go-json-experiment/json/jsontext"
)

type jsonParser struct {
	file    *File
	text    []byte
	decoder *jsontext.Decoder
	line    int // The line of the byte at offset.
	offset  int
}

func (f *File) parseJSON(text []byte) (entry, error) {
	// Duplicates are let through so that all of them can be listed.
	decoder := jsontext.NewDecoder(bytes.NewReader(text), jsontext.AllowDuplicateNames(true))
	p := jsonParser{file: f, text: text, decoder: decoder, line: 1}
	root, err := p.value()
	if err != nil {
		return entry{}, err
	}
	if rest := bytes.TrimLeft(text[p.offset:], " \t\n"); len(rest) > 0 {
		return entry{}, refusef(p.lineAt(len(text)-len(rest)), "more follows the JSON document; a file holds just one")
	}
	return root, nil
}

func (p *jsonParser) value() (entry, error) {
	token, err := p.token()
	if err != nil {
		return entry{}, err
	}
	e := entry{line: p.line, node: &node{}}
	switch n := e.node; token.Kind() {
	case '"':
		n.kind, n.text = String, token.String()
	case '0':
		n.kind, n.text, n.literal = Number, token.String(), token.String()
	case 't', 'f':
		n.kind, n.text, n.literal = Bool, token.String(), token.String()
	case '[':
		n.kind = List
		err = p.entries(n, ']')
	case '{':
		n.kind = Map
		err = p.entries(n, '}')
	}
	return e, err
}

func (p *jsonParser) entries(n *node, end jsontext.Kind) error {
	if p.decoder.StackDepth() > maxDepth {
		return tooDeep(p.line)
	}
	for p.decoder.PeekKind() != end {
		first, err := p.value()
		if err != nil {
			return err
		}
		if n.kind == List {
			n.add(first)
			continue
		}
		second, err := p.value()
		if err != nil {
			return err
		}
		p.file.put(n, entry{key: first.node.text, line: first.line, node: second.node})
	}
	_, err := p.token()
	return err
}

func (p *jsonParser) token() (jsontext.Token, error) {
	token, err := p.decoder.ReadToken()
	if err != nil {
		return token, p.syntaxError(err)
	}
	p.lineAt(int(p.decoder.InputOffset()))
	return token, nil
}

func (p *jsonParser) syntaxError(err error) error {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok || errors.Is(err, io.ErrUnexpectedEOF) {
		return refusef(p.line, "not valid JSON: the file ends before the document does")
	}
	line := p.lineAt(int(syntax.ByteOffset))
	switch rest := p.text[p.offset:]; {
	case bytes.HasPrefix(rest, []byte("/")), bytes.HasPrefix(rest, []byte("#")):
		return refusef(line, "not valid JSON: it has no comments; remove this one, or use YAML")
	case bytes.HasPrefix(rest, []byte(",")):
		return refusef(line, "not valid JSON: no value belongs to this comma; remove it")
	}
	return refusef(line, "not valid JSON: %v", syntax.Err)
}

// lineAt moves forward to offset, and returns its line.
func (p *jsonParser) lineAt(offset int) int {
	offset = min(max(offset, p.offset), len(p.text))
	p.line += bytes.Count(p.text[p.offset:offset], []byte("\n"))
	p.offset = offset
	return p.line
}

// JSON returns v as compact JSON, with keys in the order of the file and numbers
// to their last digit. It returns nil if v is absent.
func (v Value) JSON() []byte {
	if !v.Exists() {
		return nil
	}
	return v.node.appendJSON(nil)
}

func (n *node) appendJSON(out []byte) []byte {
	switch n.kind {
	case Null:
		return append(out, "null"...)
	case Bool, Number:
		return append(out, n.literal...)
	case String:
		return appendQuoted(out, n.text)
	}
	brackets := "[]"
	if n.kind == Map {
		brackets = "{}"
	}
	out = append(out, brackets[0])
	for i, e := range n.entries {
		if i > 0 {
			out = append(out, ',')
		}
		if n.kind == Map {
			out = append(appendQuoted(out, e.key), ':')
		}
		out = e.node.appendJSON(out)
	}
	return append(out, brackets[1])
}

func appendQuoted(out []byte, s string) []byte {
	out, _ = jsontext.AppendQuote(out, s) // It fails only on invalid UTF-8, which textfile has refused.
	return out
}
