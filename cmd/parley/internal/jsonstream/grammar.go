package jsonstream

// A grammar follows the structure of one value, token by token. A token is known
// by its first byte.
type grammar struct {
	closers []byte // Of the objects and arrays that are open.
	want    want
	opened  bool // The last token was an opening bracket.
}

type want int

const (
	wantValue want = iota
	wantKey
	wantColon
	wantComma
)

// take moves past a token, if it may come next.
func (g *grammar) take(c byte) bool {
	switch {
	case c == '}' || c == ']':
		if g.want != wantComma && !g.opened || c != g.closer() {
			return false
		}
		g.closers, g.want = g.closers[:len(g.closers)-1], wantComma
	case g.want == wantComma && c == ',' && g.closer() == '}':
		g.want = wantKey
	case g.want == wantComma && c == ',', g.want == wantColon && c == ':':
		g.want = wantValue
	case g.want == wantKey && c == '"':
		g.want = wantColon
	case g.want != wantValue || c == ',' || c == ':' || c == notText:
		return false
	case c == '{':
		g.closers, g.want = append(g.closers, '}'), wantKey
	case c == '[':
		g.closers = append(g.closers, ']')
	default:
		g.want = wantComma
	}
	g.opened = c == '{' || c == '['
	return true
}

func (g *grammar) closer() byte { return g.closers[len(g.closers)-1] }

func (g *grammar) done() bool { return g.want == wantComma && len(g.closers) == 0 }

// wanted says in words what may come next.
func (g *grammar) wanted() string {
	switch g.want {
	case wantKey:
		return "a key in double quotes"
	case wantColon:
		return `":"`
	case wantComma:
		return `"," or "` + string(g.closer()) + `"`
	}
	return "a value"
}
