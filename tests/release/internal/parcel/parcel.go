// Package parcel is a protocol in which one party sends large parts, and both keep a
// checksum of each. It shows whether a body has come through whole.
package parcel

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// Each party's identity is its role's name.
const (
	Sender = "sender"
	Taker  = "taker"
)

// Patience is how long the sender waits for its receipt.
const Patience = 24 * time.Hour

const (
	protocol   = "https://example.com/parcel/1.0"
	definition = `
protocol: ` + protocol + `
sequenced: true
roles:
  sender:
    initial: start
    states:
      start:  {send: {open: open}}
      open:   {send: {part: open, close: closed}}
      closed: {receive: {receipt: done}, timeout: 24h}
      done:   {final: true}
  taker:
    initial: start
    states:
      start:  {receive: {open: open}}
      open:   {receive: {part: open, close: closed}}
      closed: {send: {receipt: done}}
      done:   {final: true}
`
)

// A Part is the body of the message of that name.
type Part struct{ Text string }

// NewPart returns the nth part, which hardly compresses. It has 1 MB if n is even, and else 100 KB.
func NewPart(n int) Part {
	size := 1_000_000
	if n%2 != 0 {
		size = 100_000
	}
	noise := make([]byte, base64.StdEncoding.DecodedLen(size))
	_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(noise) // It never fails.
	return Part{base64.StdEncoding.EncodeToString(noise)}
}

// Sum returns the part's checksum.
func (p Part) Sum() string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(p.Text))) }

// Sums is a thread's data: the checksums of the parts that stand.
type Sums struct{ Parts []string }

// Register gives an engine both roles. If taken is not nil, it is called in the step
// that takes a part.
func Register(eng *engine.Engine, taken func(*engine.Step, Part) error) error {
	spec, err := fsmspec.Parse("parcel.yaml", []byte(definition))
	if err != nil {
		return err
	}
	handlers := engine.Handlers[Sums]{"part": func(step *engine.Step, sums *Sums) error {
		var part Part
		if err := step.Decode(&part); err != nil {
			return err
		}
		if sums.Parts = append(sums.Parts, part.Sum()); taken != nil && step.Received() {
			return taken(step, part)
		}
		return nil
	}}
	return errors.Join(engine.Register(eng, spec, Sender, handlers), engine.Register(eng, spec, Taker, handlers))
}

// Opening returns that of the thread with this id.
func Opening(id string) engine.Opening {
	return engine.Opening{Protocol: protocol, Role: Sender, Self: Sender, Peer: Taker, ID: id, First: engine.Draft{Name: "open"}}
}

// Arrival returns a message as its recipient gets it.
func Arrival(m threads.Outbound) engine.Inbound {
	return engine.Inbound{From: m.Thread.Self, To: m.To, Plaintext: m.Plaintext}
}

// A Clock is the real one, but can be put forward under an engine that is running.
type Clock struct {
	clock.Clock
	ahead atomic.Int64
}

// NewClock returns one that shows the real time.
func NewClock() *Clock { return &Clock{Clock: clock.New()} }

// Now returns the time that the clock shows.
func (c *Clock) Now() time.Time { return c.Clock.Now().Add(time.Duration(c.ahead.Load())) }

// Skip puts the clock forward.
func (c *Clock) Skip(d time.Duration) { c.ahead.Add(int64(d)) }
