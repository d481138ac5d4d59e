package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A Protocol is one role of a protocol with the host's handlers, by name.
type Protocol struct {
	*machine.Machine
	Handlers map[string]Handler
}

// unbound holds for a thread with no protocol, which only an ordered report can open.
var unbound = machine.SettingsOf(&fsmspec.Spec{Sequenced: true})

// Protocols is a set of registered roles. It does not change, and nil is empty.
type Protocols struct {
	all []*Protocol
}

func (ps *Protocols) list() []*Protocol {
	if ps == nil {
		return nil
	}
	return ps.all
}

// With returns the set with one more role.
func (ps *Protocols) With(p *Protocol) (*Protocols, error) {
	if _, err := ps.Find(p.Protocol, p.Role); err == nil {
		return nil, fail.Argument("role", p.Role, "the role %s of %s is registered already", p.Role, p.Protocol)
	}
	return &Protocols{append(slices.Clone(ps.list()), p)}, nil
}

// Find returns a role of a protocol, in any minor version. The role may be left
// out if only one is registered.
func (ps *Protocols) Find(uri message.Protocol, role string) (*Protocol, error) {
	for _, p := range ps.list() {
		if p.Protocol == uri && p.Role == role {
			return p, nil
		}
	}
	found := ps.roles(uri)
	if role != "" {
		found = slices.DeleteFunc(found, func(p *Protocol) bool { return p.Role != role })
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return nil, fail.Argument("Role", "", "both roles of %s are registered; name one", uri)
	case role != "":
		return nil, fail.Argument("Role", role, "%s is not registered with the role %s", plain.Quote(string(uri)), plain.Quote(role))
	}
	return nil, fail.Argument("Protocol", string(uri), "%s is not registered", plain.Quote(string(uri)))
}

func (ps *Protocols) roles(uri message.Protocol) (found []*Protocol) {
	identity := machine.Identify(uri)
	for _, p := range ps.list() {
		if p.Identity == identity {
			found = append(found, p)
		}
	}
	return found
}

// opening returns the role in which to take a message that begins a thread: one
// that expects it first, else one that ever does, else any of its protocol.
func (ps *Protocols) opening(m *message.Message) *Protocol {
	var best *Protocol
	bestFit := 0
	for _, p := range ps.list() {
		name, known := p.Name(m) // A borrowed message is of another protocol.
		if !known && p.Identity != machine.Identify(m.Type.Protocol()) {
			continue
		}
		fit := 1
		switch {
		case p.Opens(name):
			return p
		case p.Has(threads.EventReceived, name):
			fit = 2
		}
		if fit > bestFit {
			best, bestFit = p, fit
		}
	}
	return best
}

// sending returns the role that can begin by sending the named message, if just one can.
func (ps *Protocols) sending(name string) (only *Protocol) {
	for _, p := range ps.list() {
		if _, ok := p.Next(p.Initial, threads.EventSent, name); ok && only != nil {
			return nil
		} else if ok {
			only = p
		}
	}
	return only
}

// majors lists the major versions in which a protocol is registered.
func (ps *Protocols) majors(uri message.Protocol) (majors []int) {
	family := uri.Family()
	for _, p := range ps.list() {
		if p.Identity.Family == family {
			majors = append(majors, p.Identity.Major)
		}
	}
	slices.Sort(majors)
	return slices.Compact(majors)
}

func (ps *Protocols) anySequenced() bool {
	return slices.ContainsFunc(ps.list(), func(p *Protocol) bool { return p.Sequenced })
}
