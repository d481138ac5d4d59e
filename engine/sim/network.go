// Package sim runs real engines against each other in a test, on a fake clock and
// a network that drops, duplicates, delays, reorders and partitions.
//
// Make a [Network], add parties with [Network.Join], call their engines, and let
// things happen with [Network.Settle] or [Network.Advance]. Nothing sleeps, and the
// same seed and calls give the same [Transcript].
//
// All happens on the calling goroutine, so a network and its parties must not be
// used from several at once. Every error is a *problem.Error.
package sim

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/internal/fail"
)

// Config holds a network's settings. The zero Config is a network that loses
// nothing and takes no time.
type Config struct {
	// Seed decides every chance.
	Seed uint64
	// Delay is how long each message travels at least.
	Delay time.Duration
	// Jitter is the most that is added to Delay, by chance. It reorders messages.
	Jitter time.Duration
	// Drop is the chance, from 0 to 1, that a message is lost.
	Drop float64
	// Duplicate is the chance that a message which is not lost arrives twice.
	Duplicate float64
	// Manual keeps messages in flight however much time passes, until the test
	// calls [Network.Deliver], [Network.Drop] or [Network.Settle].
	Manual bool
	// Start is the time at which the clock begins. Default: 2030-01-01T00:00:00Z.
	Start time.Time
	// MaxSteps is how many deliveries and sweeps one call may make before it fails
	// with [ErrEndless]. Default 100,000.
	MaxSteps int
	// Strict makes every failure of a listener or an effect an error of the network's
	// call, or of its next one. Default: only a listener's panic is, and the others are
	// tried again as in an agent. Either way the transcript has a [Failed] entry.
	Strict bool
}

func (c *Config) validate() error {
	for _, setting := range []struct {
		name   string
		value  any
		ok     bool
		wanted string
	}{
		{"Delay", c.Delay, c.Delay >= 0, "0 or more"},
		{"Jitter", c.Jitter, c.Jitter >= 0, "0 or more"},
		{"Drop", c.Drop, c.Drop >= 0 && c.Drop <= 1, "from 0 to 1"},
		{"Duplicate", c.Duplicate, c.Duplicate >= 0 && c.Duplicate <= 1, "from 0 to 1"},
		{"MaxSteps", c.MaxSteps, c.MaxSteps >= 0, "0 or more"},
	} {
		if !setting.ok {
			return fail.Argument(setting.name, fmt.Sprint(setting.value), "%s must be %s, not %v", setting.name, setting.wanted, setting.value)
		}
	}
	return nil
}

// A Network carries messages between its parties, and keeps their time.
type Network struct {
	config  Config
	clock   fakeClock
	chance  *rand.Rand
	parties []*Party

	flight  []Packet // In the order sent.
	packets int
	cut     map[link]bool

	transcript Transcript
	failure    error // The first that is yet to be returned.
}

// New returns a network with no parties.
func New(config Config) (*Network, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if config.Start.IsZero() {
		config.Start = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	config.MaxSteps = cmp.Or(config.MaxSteps, 100_000)
	return &Network{
		config: config,
		clock:  fakeClock{Mock: clock.NewMock(), now: config.Start},
		chance: rand.New(rand.NewPCG(config.Seed, 0)),
		cut:    map[link]bool{},
	}, nil
}

// SetManual changes [Config.Manual] from now on. It delivers nothing by itself.
func (n *Network) SetManual(manual bool) { n.config.Manual = manual }

// A link joins two parties, whichever way a message goes.
type link [2]string

func between(a, b string) link { return link{min(a, b), max(a, b)} }

// Partition cuts two parties off from each other until [Network.Heal]. A message
// between them that is sent or arrives meanwhile is lost, and its sender not told.
func (n *Network) Partition(a, b *Party) { n.setCut(a, b, true, Partitioned) }

// Heal ends a partition.
func (n *Network) Heal(a, b *Party) { n.setCut(a, b, false, Healed) }

func (n *Network) setCut(a, b *Party, cut bool, kind Kind) {
	if l := between(a.id, b.id); n.cut[l] != cut {
		n.cut[l] = cut
		n.record(Entry{Kind: kind, Party: a.id, Peer: b.id})
	}
}
