package step

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/record"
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
	if slices.ContainsFunc(ps.list(), func(other *Protocol) bool { return other.Identity == p.Identity && other.Role == p.Role }) {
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
	if len(found) > 0 {
		return found
	}
	// A host, and a stored thread, may name a version below 1.0 that has been replaced.
	for _, p := range ps.list() {
		if p.Identity.Family == identity.Family && p.Identity.Major == identity.Major {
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

// versions lists those in which a protocol is registered, as far as they differ, and
// reports whether its own is among them.
func (ps *Protocols) versions(uri message.Protocol) (versions []string, has bool) {
	var known []machine.Identity
	asked := machine.Identify(uri)
	for _, p := range ps.list() {
		if p.Identity.Family == asked.Family {
			known = append(known, p.Identity)
		}
	}
	slices.SortFunc(known, func(a, b machine.Identity) int { return cmp.Or(a.Major-b.Major, a.Minor-b.Minor) })
	for _, version := range slices.Compact(known) {
		if versions = append(versions, strconv.Itoa(version.Major)); version.Major == 0 {
			versions[len(versions)-1] += "." + strconv.Itoa(version.Minor)
		}
		has = has || version == asked
	}
	return versions, has
}

func (ps *Protocols) anySequenced() bool {
	return slices.ContainsFunc(ps.list(), func(p *Protocol) bool { return p.Sequenced })
}

// ByPthid reports whether any role takes a message as one that names its thread in pthid.
func (ps *Protocols) ByPthid(m *message.Message) bool {
	return m.Pthid != "" && slices.ContainsFunc(ps.list(), func(p *Protocol) bool { return p.ByPthid(m) })
}

// TakesByPthid reports whether the role of a thread does. For a thread that has not
// begun, that is the role that the message would give it.
func (ps *Protocols) TakesByPthid(t *record.Thread, m *message.Message) bool {
	p := ps.opening(m)
	if t != nil && t.Begun {
		p, _ = ps.Find(t.Protocol, t.Role)
	}
	return p != nil && p.ByPthid(m)
}
