package machine

import (
	"maps"
	"slices"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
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

type foldedType struct {
	Identity
	name string
}

func fold(t message.Type) foldedType {
	return foldedType{Identify(t.Protocol()), message.FoldName(t.Name())}
}

// names translates between the definition's message names and types on the wire.
type names struct {
	types  map[string]message.Type
	exact  map[message.Type]string // Spares the usual message the folding.
	folded map[foldedType]string
}

func newNames(spec *fsmspec.Spec) names {
	n := names{map[string]message.Type{}, map[message.Type]string{}, map[foldedType]string{}}
	for _, roleName := range slices.Sorted(maps.Keys(spec.Roles)) {
		for _, state := range spec.Roles[roleName].States {
			for _, moves := range []map[string]string{state.Send, state.Receive} {
				for name := range moves {
					t := spec.Protocol.Type(name)
					n.types[name], n.exact[t], n.folded[fold(t)] = t, name, name
				}
			}
		}
	}
	return n
}

// Type returns the type under which the named message is sent.
func (m *Machine) Type(name string) message.Type { return m.names.types[name] }

// Name returns the definition's name for a message, if it is one of the protocol's.
func (m *Machine) Name(msg *message.Message) (string, bool) {
	name, ok := m.names.exact[msg.Type]
	if !ok {
		name, ok = m.names.folded[fold(msg.Type)]
	}
	return name, ok
}
