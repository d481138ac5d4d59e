package message

import (
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/ident"
)

// A Type is a message type URI, such as
// "https://didcomm.org/trust-ping/2.0/ping": a protocol, its version, and a name.
type Type string

// Name returns the last segment of t.
func (t Type) Name() string {
	return string(t[strings.LastIndexByte(string(t), '/')+1:])
}

// Protocol returns t without its name.
func (t Type) Protocol() Protocol {
	return Protocol(t[:max(strings.LastIndexByte(string(t), '/'), 0)])
}

// IsReport reports whether t is a problem report, in whichever protocol.
func (t Type) IsReport() bool {
	name := t.Name()
	return len(name) >= len("problemreport") && (name[0] == 'p' || name[0] == 'P') &&
		(name == "problem-report" || ident.FoldName(name) == "problemreport")
}

// A Protocol is a protocol URI with its version, such as
// "https://didcomm.org/trust-ping/2.0".
type Protocol string

// Type returns the type of the protocol's message with the given name.
func (p Protocol) Type(name string) Type {
	return Type(string(p) + "/" + name)
}

// Version returns the last segment of p.
func (p Protocol) Version() string {
	return Type(p).Name()
}

// Major returns the major version, and whether p ends in a version at all.
func (p Protocol) Major() (int, bool) {
	major, rest, dotted := strings.Cut(p.Version(), ".")
	n, err := strconv.ParseUint(major, 10, 16)
	return int(n), err == nil && (!dotted || rest != "") && p.Family() != ""
}

// Family returns p without its version, in a form that is the same for all the
// ways of spelling it: case, punctuation in the protocol's name, and the old
// prefix "did:sov:…;spec/" for "https://didcomm.org/" make no difference.
func (p Protocol) Family() string {
	family := strings.ToLower(string(Type(p).Protocol()))
	if _, name, old := strings.Cut(family, ";spec/"); old && strings.HasPrefix(family, "did:sov:") {
		family = "https://didcomm.org/" + name
	}
	name := strings.LastIndexByte(family, '/') + 1
	return family[:name] + ident.FoldName(family[name:])
}
