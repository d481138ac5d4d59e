package main

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// listen carries news between the threads, which a handler cannot do: a step changes one thread.
func (in *introducer) listen(ctx context.Context, e threads.Event) (err error) {
	switch {
	case e.Protocol == legProtocol && e.Kind == threads.EventReceived && e.Role == "introducer":
		err = in.answered(ctx, e)
	case e.Protocol != parentProtocol:
	case e.Kind == threads.EventChildEnded && e.Child.Status != threads.Completed:
		err = in.callOff(ctx, e.Thread)
	case e.Kind == threads.EventFired && e.Name == "approved" && e.To == "delivering":
		err = in.deliver(ctx, e.Thread)
	}
	if errors.Is(err, threads.ErrMovedOn) {
		return nil // It was done before, or the introduction is off.
	}
	return err
}

// answered tells the parent of a leg's approval or refusal.
func (in *introducer) answered(ctx context.Context, e threads.Event) error {
	thread, err := in.eng.Thread(ctx, e.Thread)
	if err != nil {
		return err
	}
	parent := threads.Key{Self: e.Thread.Self, ID: thread.Parent}
	if e.Name == "refusal" {
		return in.callOff(ctx, parent)
	}
	var body response
	if err := json.Unmarshal([]byte(e.Message.Body), &body); err != nil {
		return err
	}
	_, err = in.eng.Fire(ctx, parent, "approved", leg{ID: e.Thread.ID, Invitation: body.Invitation})
	return err
}

// callOff abandons the parent. The engine then ends each leg that is still open, with
// a report that does not say who refused.
func (in *introducer) callOff(ctx context.Context, parent threads.Key) error {
	_, err := in.eng.Abandon(ctx, parent, problem.New("e.p.req.called-off"))
	return err
}

// deliver passes one person's invitation to the other, and then tells the first.
func (in *introducer) deliver(ctx context.Context, parent threads.Key) error {
	thread, err := in.eng.Thread(ctx, parent)
	if err != nil {
		return err
	}
	data, err := engine.Data[introduction](thread)
	if err != nil {
		return err
	}
	from, to := data.Legs[0], data.Legs[1]
	if from.Invitation == "" {
		from, to = to, from
	}
	if from.Invitation == "" {
		return in.callOff(ctx, parent)
	}
	invitation, err := message.Decode([]byte(from.Invitation), message.Limits{})
	if err != nil {
		return err
	}
	// The invitation keeps its id, which an answer to it will name.
	if err := in.finish(ctx, parent, to, engine.Draft{Name: "invitation", ID: invitation.ID, Body: invitation.Body}); err != nil {
		return err
	}
	return in.finish(ctx, parent, from, engine.Draft{Name: "ack", ID: from.ID + "-ack", Body: map[string]string{"status": "OK"}})
}

// finish sends a leg's last message. Its id is fixed, so a second attempt sends nothing.
func (in *introducer) finish(ctx context.Context, parent threads.Key, l leg, last engine.Draft) error {
	_, err := in.eng.Send(ctx, threads.Key{Self: parent.Self, ID: l.ID}, last)
	if err != nil && !errors.Is(err, threads.ErrIDTaken) {
		return err
	}
	_, err = in.eng.Fire(ctx, parent, "delivered", leg{ID: l.ID})
	return err
}
