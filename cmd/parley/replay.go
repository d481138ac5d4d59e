package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/parley-engine/parley/cmd/parley/internal/jsonstream"
	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
)

const (
	maxMessage = 2 << 20
	// maxInput leaves room for the line around a message, so that one which is
	// just too large gets the engine's own refusal.
	maxInput = maxMessage + 64<<10
)

type replayCommand struct {
	Definition string   `arg:"" help:"The protocol's definition, in YAML or JSON."`
	File       string   `arg:"" default:"-" help:"The input. Default: standard input, as with \"-\"."`
	Role       string   `required:"" placeholder:"ROLE" help:"The role to play."`
	Self       string   `placeholder:"DID" help:"Our identity. Default: did:example:ROLE."`
	Now        *instant `placeholder:"RFC3339" help:"Where the fake clock starts. Default: the current time."`
	Store      *string  `placeholder:"URL" help:"Keep threads in sqlite:PATH or postgres://…. Default: in memory."`
}

func (*replayCommand) Help() string {
	return `Each input is a plaintext message, taken as sent by its "from", or one of:

    {"send": "apply", "thread": "t1", "to": "did:example:college", "body": {}}
    {"receive": {...a plaintext message...}, "from": "did:example:college"}
    {"event": "name", "thread": "t1"}
    {"report": "e.p.legal", "thread": "t1"}
    {"escalate": "warning-id", "thread": "t1", "scope": "p"}
    {"tolerate": "warning-id", "thread": "t1"}
    {"extend": "1h", "thread": "t1"}
    {"rebind": "did:example:their-new-did", "thread": "t1"}
    {"rotate": "did:example:our-new-did", "thread": "t1"}
    {"resend": "t1"}
    {"advance": "90s"}
    {"show": "t1"}

"send" also takes id, from, parent, expires_time, please_ack, headers and dialect; "receive" takes from_prior and parent; "event" takes body; and "report" takes comment, args and about. "advance" moves the clock in one jump, and then does what is due.

With --json, each input is answered at once with one line. After a bad input the replay goes on, and in the end exits with 1.

With --store, threads carry over from one run to the next. The clock does not: it starts at --now.`
}

func (r *replayCommand) Validate() error {
	if r.Self != "" && !ident.Valid(r.Self) {
		return errors.New("--self: want at most 8 KiB of UTF-8")
	}
	return nil
}

func (r *replayCommand) Run(ctx context.Context, c *console) (err error) {
	spec, err := fsmspec.Load(r.Definition)
	if err != nil {
		return err
	}
	now := time.Now()
	if r.Now != nil {
		now = time.Time(*r.Now)
	}
	p, err := newPlayer(spec, r.Role, cmp.Or(r.Self, "did:example:"+r.Role), now)
	if err != nil {
		return err
	}
	name, file, err := c.open(r.File)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // It is only read.

	// The store comes last, so that a mistake in another argument creates no database.
	if r.Store != nil {
		store, openErr := storeurl.Open(ctx, *r.Store, false)
		if openErr != nil {
			return openErr
		}
		defer func() { err = cmp.Or(store.Close(), err) }()
		if err := p.use(&sharedStore{Store: store, self: p.self, plays: p.plays}); err != nil {
			return err
		}
	}
	return p.playAll(ctx, c, name, file)
}

func (p *player) playAll(ctx context.Context, c *console, name string, file io.Reader) error {
	var verdict error
	for input, unreadable := range jsonstream.Values(file, maxInput) {
		a := p.play(ctx, input.Text, unreadable)
		if err := a.print(c, name, input.Line); err != nil {
			return err
		}
		if a.Error != "" {
			verdict = errReported
		}
	}
	return verdict
}

// An instant is a time given as a flag.
type instant time.Time

func (i *instant) UnmarshalText(text []byte) error {
	t, err := time.Parse(time.RFC3339, string(text))
	if err != nil {
		return fmt.Errorf("want a time such as 2030-01-31T09:00:00Z, not %s", plain.Quote(string(text)))
	}
	*i = instant(t)
	return checkClock(t)
}
