package host

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// invitations stands for both parties of the threads that keep our single-use invitations.
const invitations = "invitations"

// An answer says who has used an invitation.
type answer struct {
	Invitation string `json:"invitation"`
	By         string `json:"by"`
}

// StandingInvitation returns a link by which any number of wallets can connect. It is
// the same for as long as the key file and the endpoint are.
func (h *Host) StandingInvitation() (string, error) {
	if h.config.InvitedOnly {
		return "", errors.New("the standing invitation is withdrawn")
	}
	body, err := h.handshakeInvitation()
	if err != nil {
		return "", err
	}
	return h.link(h.standingID(), body)
}

// standingID cannot be guessed by those who know only our public DID.
func (h *Host) standingID() string {
	return derive(string(h.public.Sign([]byte("the id of the standing invitation"))))
}

// Invite returns a link by which one wallet can connect, within a day.
func (h *Host) Invite(ctx context.Context) (string, error) {
	body, err := h.handshakeInvitation()
	if err != nil {
		return "", err
	}
	result, err := h.Engine.Start(ctx, engine.Opening{
		Protocol: OutOfBand, Role: "sender", Self: invitations, Peer: invitations,
		First: engine.Draft{Name: "invitation"},
	})
	if err != nil {
		return "", err
	}
	return h.link(result.Thread.ID, body)
}

func (h *Host) handshakeInvitation() (invitation, error) {
	body, err := h.newInvitation(h.public.Verkey)
	body.Handshakes = []message.Protocol{DIDExchange}
	return body, err
}

// InviteTo begins a thread without a connection, and returns a link that holds its first
// message. The first wallet to answer within a day becomes the thread's peer.
func (h *Host) InviteTo(ctx context.Context, opening engine.Opening) (string, threads.Key, error) {
	if err := h.mustHaveRoom(); err != nil {
		return "", threads.Key{}, err
	}
	id := uuid.NewString()
	identity, err := h.newIdentity(id)
	if err != nil {
		return "", threads.Key{}, err
	}
	opening.Self, opening.Peer, opening.Parent, opening.Detached = identity.DID, "", id, true
	result, err := h.Engine.Start(ctx, opening)
	if err != nil {
		return "", threads.Key{}, err
	}
	if len(result.Sent) == 0 {
		return "", result.Thread, fmt.Errorf("%w: the opening has no first message", ErrMalformed)
	}
	_, err = h.begin(ctx, Connection{ID: id, Self: identity.DID, Exchange: result.Thread.ID})
	body, bodyErr := h.newInvitation(identity.Verkey)
	if err := errors.Join(err, bodyErr); err != nil {
		return "", result.Thread, err
	}
	body.Requests = []Attachment{Attach("request-0", message.JSON(result.Sent[0].Plaintext))}
	link, err := h.link(id, body)
	return link, result.Thread, err
}

// mayUse returns [ErrStranger] unless an invitation is open, or was used by the same peer.
func (h *Host) mayUse(ctx context.Context, a answer) error {
	if a.Invitation == h.standingID() && !h.config.InvitedOnly {
		return nil
	}
	spent := fmt.Errorf("%w: the invitation is unknown, used or expired", ErrStranger)
	if a.Invitation == "" {
		return spent
	}
	thread, err := h.Engine.Thread(ctx, threads.Key{Self: invitations, ID: a.Invitation})
	if errors.Is(err, threads.ErrNotFound) {
		return spent
	} else if err != nil {
		return err
	}
	open := thread.Status == threads.Active && h.config.Clock.Since(thread.Updated) < 24*time.Hour
	first, err := engine.Data[answer](thread)
	if err == nil && !open && first != a {
		return spent
	}
	return err
}

// use spends an invitation. If two peers race for it, the store lets one win.
func (h *Host) use(ctx context.Context, a answer) error {
	if err := h.mayUse(ctx, a); err != nil || a.Invitation == h.standingID() {
		return err
	}
	_, err := h.Engine.Fire(ctx, threads.Key{Self: invitations, ID: a.Invitation}, "answered", a)
	if errors.Is(err, threads.ErrMovedOn) {
		return h.mayUse(ctx, a)
	}
	return err
}

func (h *Host) registerOutOfBand() error {
	reuse := engine.Effect[answer]{Name: "reuse-connection", Do: func(ctx context.Context, job *engine.Job, a answer) error {
		err := h.use(ctx, a)
		if errors.Is(err, ErrStranger) {
			return problem.New("expired-invitation").WithComment("The invitation is not open.")
		}
		job.Reply(engine.Draft{Name: "handshake-reuse-accepted"})
		return err
	}}
	return errors.Join(engine.RegisterEffect(h.Engine, reuse), Register(h.Engine, OutOfBand, map[string]engine.Handlers[answer]{
		"sender": {
			"answered": engine.On(func(_ *engine.Step, first *answer, a answer) error {
				*first = a
				return nil
			}),
			"handshake-reuse": func(step *engine.Step, _ *answer) error {
				return reuse.Ask(step, answer{Invitation: step.Message().Pthid, By: step.Peer()})
			},
		},
		"receiver": nil,
	}))
}
