package doc

import (
	"errors"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/parley-engine/parley/internal/plain"
)

// maxAliased bounds the weight that all the aliases of a file may add to it.
const maxAliased = MaxSize

type yamlParser struct {
	file    *File
	anchors map[string]*node
	aliased int
}

func (f *File) parseYAML(text string) (root entry, err error) {
	defer func() {
		if recover() != nil { // The library does not expect every sequence of tokens.
			err = errors.New("not valid YAML")
		}
	}()
	tokens, err := tokenize(text)
	if err != nil {
		return entry{}, err
	}
	// Duplicates are let through so that all of them can be listed.
	parsed, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		return entry{}, yamlSyntaxError(text, syntax.GetToken().Position.Line, syntax.GetMessage())
	} else if err != nil {
		return entry{}, refusef(0, "not valid YAML: %v", err)
	}
	p := yamlParser{file: f, anchors: map[string]*node{}}
	n, err := p.value(parsed.Docs[0].Body)
	return entry{line: tokens[0].Position.Line, node: n}, err
}

func yamlSyntaxError(text string, line int, message string) error {
	if lines := strings.Split(text, "\n"); 1 <= line && line <= len(lines) {
		switch source := lines[line-1]; {
		case strings.HasPrefix(strings.TrimLeft(source, " "), "\t"):
			message = "this line is indented with a tab; use spaces"
		case strings.ContainsRune(source, '\u00A0'):
			message += "; this line has a no-break space (U+00A0), which YAML does not take for a space"
		}
	}
	return refusef(line, "not valid YAML: %s", plain.Cut(message, 200))
}

func lineOf(n ast.Node) int {
	return n.GetToken().Position.Line
}

func (p *yamlParser) value(source ast.Node) (*node, error) {
	switch source := source.(type) {
	case *ast.MappingNode:
		return p.mapping(source)
	case *ast.SequenceNode:
		return p.sequence(source)
	case *ast.AnchorNode:
		n, err := p.value(source.Value)
		p.anchors[source.Name.GetToken().Value] = n // Only now, so that nothing can hold itself.
		return n, err
	case *ast.AliasNode:
		return p.alias(source)
	case *ast.TagNode:
		return p.tagged(source)
	case *ast.MappingKeyNode:
		return p.value(source.Value)
	case *ast.LiteralNode:
		return &node{kind: String, text: source.Value.Value}, nil
	}
	scalar := source.GetToken()
	if scalar.Type == token.SingleQuoteType || scalar.Type == token.DoubleQuoteType {
		return &node{kind: String, text: scalar.Value}, nil
	}
	if scalar.Type == token.ImplicitNullType {
		return &node{bare: true}, nil
	}
	return bareScalar(scalar.Value), nil
}

func (p *yamlParser) alias(source *ast.AliasNode) (*node, error) {
	name := source.Value.GetToken().Value
	n := p.anchors[name]
	if n == nil {
		return nil, refusef(lineOf(source),
			"the alias %s has no anchor before it; if it is meant as text, put it in quotes", plain.Quote("*"+name))
	}
	if p.aliased += n.weight + len(n.text); p.aliased > maxAliased {
		return nil, refusef(lineOf(source), "aliases make the document grow by more than %d MiB", maxAliased>>20)
	}
	return n, nil
}

func (p *yamlParser) tagged(source *ast.TagNode) (*node, error) {
	switch tag := source.Start.Value; tag {
	case "!!map", "!!seq", "!!int", "!!float", "!!bool", "!!null", "!!merge":
		return p.value(source.Value)
	case "!!str":
		n, err := p.value(source.Value)
		if err == nil && n.bare {
			n = &node{kind: String, text: n.text}
		}
		return n, err
	default:
		return nil, refusef(lineOf(source),
			"the tag %s is not supported; if it is meant as text, put it in quotes", plain.Quote(tag))
	}
}

func (p *yamlParser) sequence(source *ast.SequenceNode) (*node, error) {
	list := &node{kind: List}
	for _, item := range source.Values {
		n, err := p.value(item)
		if err != nil {
			return nil, err
		}
		list.add(entry{line: lineOf(item), node: n})
	}
	return withinDepth(list, source)
}

func (p *yamlParser) mapping(source *ast.MappingNode) (*node, error) {
	m := &node{kind: Map}
	var merges []entry
	for _, pair := range source.Values {
		key, err := p.value(pair.Key)
		if err != nil {
			return nil, err
		}
		n, err := p.value(pair.Value)
		if err != nil {
			return nil, err
		}
		switch e := (entry{key: key.text, line: lineOf(pair.Key), node: n}); {
		case key.kind == List || key.kind == Map:
			return nil, refusef(e.line, "a key must be text")
		case key.bare && key.text == "<<":
			merges = append(merges, e)
		default:
			p.file.put(m, e)
		}
	}
	for _, e := range merges {
		if err := merge(m, e); err != nil {
			return nil, err
		}
	}
	return withinDepth(m, source)
}

// merge gives m the keys that it lacks from a map, or from a list of maps in
// which the earlier wins.
func merge(m *node, from entry) error {
	sources := []entry{from}
	if from.node.kind == List {
		sources = from.node.entries
	}
	for _, source := range sources {
		if source.node.kind != Map {
			return refusef(from.line, "the merge key << takes a map or a list of maps")
		}
		for _, e := range source.node.entries {
			if _, taken := m.index[e.key]; !taken {
				m.add(e)
			}
		}
	}
	return nil
}

// withinDepth catches the nesting that only aliases bring about.
func withinDepth(n *node, source ast.Node) (*node, error) {
	if n.height > maxDepth {
		return nil, tooDeep(lineOf(source))
	}
	return n, nil
}
