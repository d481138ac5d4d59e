package engine

import (
	"context"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A Thread is a copy of a thread as it is stored.
type Thread struct {
	Key threads.Key `json:"key"`
	// Identity is ours, if the thread has moved from the one in its key.
	Identity string `json:"identity,omitzero"`
	// Thid is the thread's id on the wire, if [Config.ThreadsByPeer] has given it another in its key.
	Thid string `json:"thid,omitzero"`
	// Peer is empty until one is known.
	Peer string `json:"peer,omitzero"`
	// Protocol and Role are empty if only reports have come so far.
	Protocol message.Protocol `json:"protocol,omitzero"`
	Role     string           `json:"role,omitzero"`
	Dialect  message.Dialect  `json:"dialect,omitzero"`
	Status   threads.Status   `json:"status"`
	State    string           `json:"state"`
	// Data is what the handlers keep. Read it with [Data].
	Data message.JSON `json:"data,omitzero"`
	// Trail lists the newest steps that are in effect, oldest first.
	Trail []threads.Step `json:"trail,omitempty"`
	// Point is the state at the newest point of no return that the thread has passed, ours or
	// the peer's, under our name for it. Final counts the steps of Trail that lie before it.
	Point string `json:"point,omitzero"`
	Final int    `json:"final,omitzero"`
	// Dispute is set if the parties have ended apart.
	Dispute *threads.Dispute `json:"dispute,omitzero"`
	// Cause is the last error that took effect, even if the thread has gone on since.
	Cause *threads.Cause `json:"cause,omitzero"`
	// Abandoning is the code of an [Engine.AbandonLater] that has not been carried out yet.
	Abandoning problem.Code `json:"abandoning,omitzero"`
	// Errors counts those sent and received in the thread's life.
	Errors int `json:"errors"`
	// Silent is set if the thread crossed its error limit, even after it had ended.
	Silent bool `json:"silent,omitzero"`
	// Deadline is when our wait ends, and PeerDeadline when the peer's does.
	Deadline     time.Time `json:"deadline,omitzero"`
	PeerDeadline time.Time `json:"peer_deadline,omitzero"`
	// Held lists the messages that came early.
	Held []*message.Message `json:"held,omitempty"`
	// Parked lists the warnings that wait for [Engine.Escalate] or [Engine.Tolerate].
	Parked []*message.Message `json:"parked,omitempty"`
	Parent string             `json:"parent,omitzero"`
	// Children lists the open threads that this one depends on.
	Children []string `json:"children,omitempty"`
	// Pending counts the deliveries and jobs that [Engine.Pending] would list.
	Pending int `json:"pending,omitzero"`
	// Updated is when the thread last had an input.
	Updated time.Time `json:"updated"`
}

// Data returns a thread's data as the type that its handlers keep.
func Data[T any](thread Thread) (T, error) {
	var data T
	err := thread.Data.Decode(&data)
	return data, err
}

// Thread returns a thread as it was last committed: a deadline that has passed
// since shows only after a sweep. If there is no such thread, the error wraps
// [threads.ErrNotFound]. To wait for a state, use [Engine.Wait] and do not poll.
func (e *Engine) Thread(ctx context.Context, key threads.Key) (Thread, error) {
	ed := e.editor()
	defer ed.release()
	if err := ed.load(ctx, key); err != nil {
		return Thread{}, noteMustRetry(ctx, notFound(err, key))
	}
	view, err := ed.view(ctx)
	return view, notFound(err, key)
}

// view returns the editor's thread as the host sees it, or a later one if that changes meanwhile.
func (ed *editor) view(ctx context.Context) (view Thread, err error) {
	for err == nil {
		err = ed.withTexts(ctx, func() (err error) {
			ed.rename()
			view, err = viewOf(&ed.thread)
			return err
		})
		if !conflicted(err) {
			break
		}
		err = ed.loadExact(ctx, ed.rec.Key)
	}
	return view, err
}

// rename gives the thread's states the names that they have in this engine's definition.
func (ed *editor) rename() {
	t := &ed.thread
	if p, err := ed.engine.env.Load().Protocols.Find(t.Protocol, t.Role); err == nil {
		t.Rename(p.Renamed)
	}
}

func viewOf(t *record.Thread) (Thread, error) {
	data, err := t.Large.Read(t.Data)
	if err != nil {
		return Thread{}, err
	}
	view := Thread{
		Key: t.PublicKey(), Identity: t.NewIdentity(), Thid: t.Thid, Peer: t.Peer, Protocol: t.Protocol, Role: t.Role, Dialect: t.Dialect,
		Status: t.Status, State: t.State, Data: message.JSON(data), Cause: t.Cause, Abandoning: t.Abandon.Code, Errors: t.Errors.Errors, Silent: t.Silent(),
		Deadline: t.Wait.Deadline, PeerDeadline: t.PeerDeadline, Parent: t.Parent, Pending: t.Pending(), Updated: t.Touched,
	}
	for i := range t.Trail {
		view.Trail = append(view.Trail, t.Trail[i].Public())
	}
	if t.Point.Declared {
		view.Point, view.Final = t.Point.State, t.StepsToPoint()
	}
	if t.Dispute != nil {
		view.Dispute = new(*t.Dispute)
	}
	for _, child := range t.Children {
		view.Children = append(view.Children, child.ID)
	}
	if view.Held, err = messages(t, t.Held); err == nil {
		view.Parked, err = messages(t, t.Parked)
	}
	return view, err
}

func messages(t *record.Thread, arrivals []record.Arrival) (all []*message.Message, err error) {
	for _, a := range arrivals {
		m, err := t.Reopen(a)
		if err != nil {
			return nil, err
		}
		all = append(all, m)
	}
	return all, nil
}
