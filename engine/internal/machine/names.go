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

// An Identity is a protocol as far as its spellings and minor versions agree. Below 1.0
// they need not, so there each is its own (Aries RFC 0003).
type Identity struct {
	Family       string
	Major, Minor int
}

// Identify returns the identity of a protocol. Without a version, Major is -1.
func Identify(p message.Protocol) Identity {
	major, ok := p.Major()
	if !ok {
		major = -1
	}
	if major == 0 {
		return Identity{p.Family(), 0, minor(p)}
	}
	return Identity{p.Family(), major, 0}
}

// Replacing returns the machine for a thread that began under an earlier version below
// 1.0, whose peer may go on writing that.
func (m *Machine) Replacing(earlier message.Protocol) *Machine {
	successor := *m
	successor.replaces = Identify(earlier)
	return &successor
}

// OlderThan reports whether another version of the protocol has a higher minor number.
func (m *Machine) OlderThan(other message.Protocol) bool { return minor(m.Protocol) < minor(other) }

// NameIn returns the name of a state for a peer on another version of the protocol. For a lower
// minor number that is the first of its earlier names, which the versions since know too.
func (m *Machine) NameIn(version message.Protocol, state string) string {
	if s := m.states[state]; s != nil && len(s.Was) > 0 && minor(version) < minor(m.Protocol) {
		return s.Was[0]
	}
	return state
}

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
	thread    fsmspec.Threading
	wins      bool
	moves     bool
	// ignored and received are set if any state of either role does that with it.
	ignored, received bool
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
		v.thread, v.wins = declared.Thread, slices.Contains(spec.Wins, name)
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
	for _, role := range spec.Roles {
		for _, state := range role.States {
			for _, name := range state.Ignore {
				for _, v := range n.alike(name) {
					v.ignored = true
				}
			}
			for name := range state.Receive {
				for _, v := range n.alike(name) {
					v.received = true
				}
			}
		}
	}
	for _, v := range n.byName {
		n.exact[v.sentAs] = n.folded[fold(v.sentAs)]
	}
	return n
}

// alike returns the names that share a type with the given one. The two roles may know one
// message by different ones.
func (n *names) alike(name string) []*variant {
	if v := n.byName[name]; v != nil {
		return n.folded[fold(v.sentAs)]
	}
	return nil
}

// Type returns the type under which the named message is sent.
func (m *Machine) Type(name string) message.Type { return m.names.byName[name].sentAs }

// Wins reports whether the named message takes back what crossed it.
func (m *Machine) Wins(name string) bool {
	v := m.names.byName[name]
	return v != nil && v.wins
}

// Unshared reports whether the named message is only ever ignored, and so is a step of its sender's alone.
func (m *Machine) Unshared(name string) bool {
	v := m.names.byName[name]
	return v != nil && v.ignored && !v.received
}

// ByPthid reports whether a message is one of the protocol's that name their thread in pthid.
func (m *Machine) ByPthid(msg *message.Message) bool {
	name, ok := m.Name(msg)
	return ok && m.names.byName[name].thread != ""
}

// Name returns this role's name for a message, if it is one of the protocol's.
func (m *Machine) Name(msg *message.Message) (name string, ok bool) {
	variants, known := m.names.exact[msg.Type]
	if !known {
		folded := fold(msg.Type)
		if folded.Identity == m.replaces {
			folded.Identity = m.Identity
		}
		variants = m.names.folded[folded]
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

// Complete gives a message that we send, with its thread in thid, what its name's
// declaration asks, unless the host has said otherwise.
func (m *Machine) Complete(name string, msg *message.Message) {
	v := m.names.byName[name]
	switch v.thread {
	case fsmspec.ByPthid:
		msg.Thid, msg.Pthid = "", msg.Thid
	case fsmspec.AsChild:
		msg.Thid, msg.Pthid = msg.ID, msg.Thid
	}
	if v.pleaseAck && len(msg.PleaseAck) == 0 {
		msg.PleaseAck = []string{""}
	}
	for _, f := range v.when {
		if f.value != "null" {
			msg.Body = WithField(msg.Body, f.name, f.value)
		}
	}
}

// WithField returns a body with a further field, unless it has one of that name.
func WithField(body message.JSON, name, value string) message.JSON {
	text := strings.TrimSpace(string(body))
	if jsonx.Check([]byte(text), math.MaxInt) != nil || !jsonx.IsObject(text) || jsonx.Member(text, name) != "" {
		return body // Encoding names what is wrong with one that is no object.
	}
	w := jsonx.Writer(strings.TrimSpace(strings.TrimSuffix(text, "}")))
	w.Key(name)
	w.Raw("", value)
	w.Close('}')
	return message.JSON(w)
}

// TellsBy reports whether the name of a message depends on one of its fields.
func (m *Machine) TellsBy(msg *message.Message, fieldName string) bool {
	name, ok := m.Name(msg)
	return ok && slices.ContainsFunc(m.names.byName[name].when, func(f field) bool { return f.name == fieldName })
}
