package sim

import (
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// A Party is an engine on a network.
type Party struct {
	// Engine is replaced by [Party.Restart], so keep the party and not its engine.
	// The network does the work of Run and Sweep.
	*engine.Engine

	network *Network
	id      string
	config  engine.Config
	setup   func(*engine.Engine) error
	fates   []Kind // Of its next messages.
}

// Join adds a party that sends and receives under the given identity.
//
// The network supplies the engine's Clock, NewID and Transport, so config must leave
// those and Background unset. Without a Store, the party gets one in memory. Setup
// registers the protocols, now and after each restart.
func (n *Network) Join(id string, config engine.Config, setup func(*engine.Engine) error) (*Party, error) {
	switch {
	case id == "":
		return nil, fail.Argument("id", id, "a party needs an identity")
	case n.party(id) != nil:
		return nil, fail.Argument("id", id, "%s has joined already", plain.Quote(id))
	case setup == nil:
		return nil, fail.Argument("setup", "", "a party needs a setup function that registers its protocols")
	case config.Clock != nil || config.NewID != nil || config.Transport != nil || config.Background:
		return nil, fail.Argument("config", "", "leave Clock, NewID, Transport and Background to the network")
	}
	p := &Party{network: n, id: id, setup: setup}
	number, ids := len(n.parties)+1, 0
	config.NewID = func() string {
		ids++
		return fmt.Sprintf("sim%d-%04d", number, ids)
	}
	config.Clock, config.Transport = &n.clock, p.post
	config.Listeners, config.OnFailure = p.watch(config.Listeners), p.onFailure(config.OnFailure)
	if config.Store == nil {
		config.Store = threads.NewMemory()
	}
	p.config = config
	if err := p.boot(); err != nil {
		return nil, err
	}
	n.parties = append(n.parties, p)
	return p, nil
}

// ID returns the party's identity.
func (p *Party) ID() string { return p.id }

// Key returns the party's key for the thread with the given id.
func (p *Party) Key(thread string) threads.Key { return threads.Key{Self: p.id, ID: thread} }

// Restart gives the party a new engine on the same store, and runs its setup again.
// Messages in flight stay so. If it fails, the old engine goes on.
func (p *Party) Restart() error {
	if err := p.boot(); err != nil {
		return err
	}
	p.network.record(Entry{Kind: Restarted, Party: p.id})
	return nil
}

// DropNext loses the party's next message that has no fate yet.
func (p *Party) DropNext() { p.fates = append(p.fates, Dropped) }

// DuplicateNext doubles the party's next message that has no fate yet.
func (p *Party) DuplicateNext() { p.fates = append(p.fates, Duplicated) }

func (p *Party) boot() error {
	e, err := engine.New(p.config)
	if err != nil {
		return err
	}
	if err := p.setup(e); err != nil {
		return fail.Translate(err, "cannot set up "+plain.Quote(p.id))
	}
	p.Engine = e
	return nil
}

func (n *Network) party(id string) *Party {
	for _, p := range n.parties {
		if p.id == id {
			return p
		}
	}
	return nil
}
