package doc

import "github.com/parley-engine/parley/internal/plain"

// A Kind is the type of a [Value].
type Kind int

// The kinds. A value that is absent is Null.
const (
	Null Kind = iota
	Bool
	Number
	String
	List
	Map
)

// maxDepth bounds the nesting of lists and maps, and so all recursion over them.
const maxDepth = 64

func tooDeep(line int) error {
	return refusef(line, "lists and maps are nested more than %d deep", maxDepth)
}

// A node is a value of the document. Aliases share one.
type node struct {
	kind       Kind
	text       string // A scalar as written, without quotes or escapes.
	literal    string // A Bool or Number as JSON writes it.
	bare       bool   // An unquoted YAML scalar, which may be meant as text whatever it looks like.
	entries    []entry
	index      map[string]int // Of a Map's entries, by key.
	weight     int            // About how many bytes the entries take with every alias written out.
	height     int            // How many levels of entries lie below.
	unreadable bool           // A fault says that it is not what was wanted.
}

// An entry is a node at a place: in a map, under a key, or in a list.
type entry struct {
	key  string
	line int
	node *node
}

func (n *node) add(e entry) {
	if n.kind == Map {
		if n.index == nil {
			n.index = map[string]int{}
		}
		n.index[e.key] = len(n.entries)
	}
	n.entries = append(n.entries, e)
	n.weight += len(e.key) + len(e.node.text) + e.node.weight + 1
	n.height = max(n.height, e.node.height+1)
}

// put adds e to a map, unless its key is taken.
func (f *File) put(n *node, e entry) {
	if first, taken := n.index[e.key]; taken {
		f.faultf(e.line, "duplicate key %s; the first is on line %d", plain.Quote(e.key), n.entries[first].line)
		return
	}
	n.add(e)
}
