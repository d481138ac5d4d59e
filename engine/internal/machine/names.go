package machine

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// An Identity is a protocol as far as its spellings and minor versions agree.
type Identity struct {
	Family string
	Major  int
}

// Identify returns the identity of a protocol. Without a version, Major is -1.
func Identify(p message.Protocol) Identity {
	major, ok := p.Major()
	if !ok {
		major = -1
	}
	return Identity{p.Family(), major}
}

// OlderThan reports whether another version of the protocol has a higher minor number.
func (m *Machine) OlderThan(other message.Protocol) bool { return minor(m.Protocol) < minor(other) }

func minor(p message.Protocol) int {
	_, rest, _ := strings.Cut(p.Version(), ".")
	text, _, _ := strings.Cut(rest, ".")
	n, _ := strconv.Atoi(text)
	return n
}

type foldedType struct {
	Identity
	name string
}

func fold(t message.Type) foldedType {
	return foldedType{Identify(t.Protocol()), ident.FoldName(t.Name())}
}

// A variant is one name that messages of a type can have.
type variant struct {
	name      string
	sentAs    message.Type
	when      []field
	pleaseAck bool
}

type field struct{ name, value string }

func (v *variant) conditions() int {
	if v.pleaseAck {
		return len(v.when) + 1
	}
	return len(v.when)
}

func (v *variant) matches(m *message.Message) bool {
	for _, f := range v.when {
		if jsonx.Canonical(cmp.Or(jsonx.Member(strings.TrimSpace(string(m.Body)), f.name), "null")) != f.value {
			return false
		}
	}
	return !v.pleaseAck || slices.Contains(m.PleaseAck, "") || slices.Contains(m.PleaseAck, m.ID)
}

// names translates between the definition's message names and messages on the wire.
type names struct {
	byName map[string]*variant
	folded map[foldedType][]*variant   // With the most conditions first.
	exact  map[message.Type][]*variant // Spares the usual message the folding.
}

func newNames(spec *fsmspec.Spec) names {
	n := names{map[string]*variant{}, map[foldedType][]*variant{}, map[message.Type][]*variant{}}
	for _, name := range spec.MessageNames() {
		declared := spec.Messages[name]
		v := &variant{name: name, sentAs: ident.Resolve[message.Type](spec.Protocol, cmp.Or(declared.Type, name)), pleaseAck: declared.PleaseAck}
		for _, key := range slices.Sorted(maps.Keys(declared.When)) {
			v.when = append(v.when, field{key, jsonx.Canonical(string(declared.When[key]))})
		}
		n.byName[name] = v
		for _, t := range append([]string{string(v.sentAs)}, declared.Also...) {
			key := fold(ident.Resolve[message.Type](spec.Protocol, t))
			n.folded[key] = append(n.folded[key], v)
			slices.SortStableFunc(n.folded[key], func(a, b *variant) int { return b.conditions() - a.conditions() })
		}
	}
	for _, v := range n.byName {
		n.exact[v.sentAs] = n.folded[fold(v.sentAs)]
	}
	return n
}

// Type returns the type under which the named message is sent.
func (m *Machine) Type(name string) message.Type { return m.names.byName[name].sentAs }

// Name returns this role's name for a message, if it is one of the protocol's.
func (m *Machine) Name(msg *message.Message) (name string, ok bool) {
	variants, known := m.names.exact[msg.Type]
	if !known {
		variants = m.names.folded[fold(msg.Type)]
	}
	for _, v := range variants {
		switch {
		case !v.matches(msg):
		case m.Has(threads.EventReceived, v.name) || m.Has(threads.EventSent, v.name):
			return v.name, true
		case !ok: // The other role may spell a name differently, or tell apart what this one does not.
			name, ok = v.name, true
		}
	}
	return name, ok
}

// Complete gives a message that we send what its name's conditions ask, unless the
// host has said otherwise.
func (m *Machine) Complete(name string, msg *message.Message) {
	v := m.names.byName[name]
	if v.pleaseAck && len(msg.PleaseAck) == 0 {
		msg.PleaseAck = []string{""}
	}
	body := strings.TrimSpace(string(msg.Body))
	if len(v.when) == 0 || jsonx.Check([]byte(body), math.MaxInt) != nil || !jsonx.IsObject(body) {
		return // Encoding names what is wrong with such a body.
	}
	w := jsonx.Writer(strings.TrimSpace(strings.TrimSuffix(body, "}")))
	for _, f := range v.when {
		if f.value != "null" && jsonx.Member(body, f.name) == "" {
			w.Key(f.name)
			w.Raw("", f.value)
		}
	}
	w.Close('}')
	msg.Body = message.JSON(w)
}
