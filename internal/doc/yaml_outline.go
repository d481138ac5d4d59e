package doc

import (
	"slices"

	"github.com/goccy/go-yaml/token"
)

// The library's parser copies the path of keys for every value, the later keys
// of a map for every key, and the later tokens for every value left empty. These
// limits, checked on the tokens before it runs, keep all that small.
const (
	maxTokens = 100_000
	maxKeys   = 2_000 // In one map.
	maxPath   = 1024  // Bytes in a key and those above it.
)

// An outline follows the nesting of tokens, to hold them to the limits. It also
// writes out the nulls of entries left empty: after a lone "-", anchor or tag,
// the parser would take the next sibling for the value, and nest without end.
type outline struct {
	tokens token.Tokens
	open   []level
}

// A level is an open bracket, list item or map entry.
type level struct {
	opener token.Type
	column int
	keys   int // Of its map, so far.
	path   int // Bytes in the keys down to here.
	depth  int
}

func (l level) isBracket() bool {
	return l.opener == token.SequenceStartType || l.opener == token.MappingStartType
}

func (o *outline) top() level {
	if len(o.open) == 0 {
		return level{}
	}
	return o.open[len(o.open)-1]
}

func (o *outline) add(tk *token.Token) error {
	o.tokens = append(o.tokens, tk)
	switch tk.Type {
	case token.MappingKeyType:
		return refusef(tk.Position.Line, `keys that begin with "? " are not supported; write "key: value"`)
	case token.SequenceStartType, token.MappingStartType:
		o.push(level{opener: tk.Type})
	case token.CollectEntryType:
		o.closeToBracket()
	case token.SequenceEndType, token.MappingEndType:
		o.closeToBracket()
		o.open = o.open[:max(len(o.open)-1, 0)]
	case token.SequenceEntryType:
		o.enter(tk.Type, len(o.tokens)-1, 0)
	case token.MappingValueType:
		first, size := o.key()
		o.enter(tk.Type, first, size)
	}
	switch top := o.top(); {
	case top.depth > maxDepth:
		return tooDeep(tk.Position.Line)
	case len(o.tokens) > maxTokens:
		return refusef(tk.Position.Line, "the file has more than %d YAML tokens; write it as JSON", maxTokens)
	case top.keys > maxKeys:
		return refusef(tk.Position.Line, "a map has more than %d keys; write the file as JSON", maxKeys)
	case top.path > maxPath:
		return refusef(tk.Position.Line, "this key and those above it are longer than %d bytes", maxPath)
	}
	return nil
}

func (o *outline) push(l level) {
	parent := o.top()
	l.path += parent.path
	l.depth = parent.depth + 1
	if parent.opener == token.MappingStartType && l.opener == token.MappingValueType {
		l.depth-- // The brace has counted for this map.
	}
	o.open = append(o.open, l)
}

func (o *outline) closeToBracket() {
	for len(o.open) > 0 && !o.top().isBracket() {
		o.open = o.open[:len(o.open)-1]
	}
}

// key returns where the key of the newest colon begins, and its size.
func (o *outline) key() (first, size int) {
	colon := len(o.tokens) - 1
	for first = colon; first > 0; first-- {
		tk := o.tokens[first-1]
		if tk.Indicator == token.BlockStructureIndicator || tk.Indicator == token.FlowCollectionIndicator ||
			tk.Position.Line != o.tokens[colon-1].Position.Line {
			break
		}
		size += len(tk.Value)
	}
	return first, size
}

// enter opens the entry that begins at tokens[first], having closed those that
// it is not inside. A list may stand in the column of its key.
func (o *outline) enter(opener token.Type, first, keySize int) {
	next := level{opener: opener, column: o.tokens[first].Position.Column, path: keySize}
	before := len(o.open)
	for len(o.open) > 0 {
		top := o.top()
		if top.isBracket() || top.column < next.column ||
			top.column == next.column && top.opener == token.MappingValueType && opener == token.SequenceEntryType {
			break
		}
		next.keys = top.keys
		o.open = o.open[:len(o.open)-1]
	}
	if len(o.open) < before {
		o.fillEmpty(first)
	}
	if opener == token.MappingValueType {
		next.keys++
	}
	o.push(next)
}

// fillEmpty inserts a null at end, if the entry that ends there has no value.
func (o *outline) fillEmpty(end int) {
	for i := end - 1; i >= 0; i-- {
		switch kind := o.tokens[i].Type; {
		case kind == token.MappingValueType || kind == token.SequenceEntryType:
			at := *o.tokens[end-1].Position
			at.Column++
			null := token.New("null", " null", &at)
			null.Type = token.ImplicitNullType
			o.tokens = slices.Insert(o.tokens, end, null)
			return
		case i > 0 && o.tokens[i-1].Type == token.AnchorType: // Its name.
		case kind != token.AnchorType && kind != token.TagType:
			return
		}
	}
}
