package step

import (
	"cmp"
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine/internal/machine"
	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// Acknowledgements work outside the machine: never a step, never an error (rule 20).

// maxHonoured is how many honoured requests a thread remembers. It honours none
// for a message older than those.
const maxHonoured = 32

// IsEmpty reports whether m is the message that only carries headers.
func IsEmpty(m *message.Message) bool { return isOf(m, "https://didcomm.org/empty", "empty") }

func isForward(m *message.Message) bool { return isOf(m, "https://didcomm.org/routing", "forward") }

func isOf(m *message.Message, family, name string) bool {
	return len(m.Type.Name()) == len(name) && ident.FoldName(m.Type.Name()) == name && m.Type.Protocol().Family() == family
}

// isPureAck reports whether m says nothing to the protocol.
func (r *run) isPureAck(m *message.Message) bool {
	if IsEmpty(m) {
		return !r.adoptsEmpty(m)
	}
	if isOf(m, "https://didcomm.org/reportproblem", "ack") || r.settlesNothing(m) {
		return true
	}
	if !isOf(m, "https://didcomm.org/notification", "ack") {
		return false
	}
	if r.p == nil {
		return true
	}
	_, adopted := r.p.Name(m)
	return !adopted
}

func isAck(m *message.Message) bool { return strings.EqualFold(m.Type.Name(), "ack") }

// settlesNothing reports whether m is an Aries ack whose status says that the outcome is
// not known yet, or is a failure (RFC 0015). A definition may give that status a name of its own.
func (r *run) settlesNothing(m *message.Message) bool {
	if m.Dialect != message.Aries || !isAck(m) {
		return false
	}
	status, _ := jsonx.String(jsonx.Member(string(m.Body), "status"))
	return (strings.EqualFold(status, "PENDING") || strings.EqualFold(status, "FAIL")) && (r.p == nil || !r.p.TellsBy(m, "status"))
}

// completeAck gives a protocol's own ack what its dialect asks for: a status, or the ack header.
func (r *run) completeAck(m *message.Message) {
	switch {
	case m.Dialect == message.Aries && isAck(m):
		m.Body = machine.WithField(m.Body, "status", `"OK"`)
	case isAck(m) || IsEmpty(m):
		r.ackNewest(m)
	}
}

// adoptsEmpty reports whether an empty message is a step of the protocol. Those that the
// engine sends by itself have no order. Where nothing has, it is a step if it acknowledges
// something in a state that receives it.
func (r *run) adoptsEmpty(m *message.Message) bool {
	if r.p == nil {
		return false
	}
	if r.p.Sequenced {
		_, named := r.p.Name(m)
		return named && m.Order > 0
	}
	_, _, ok := r.accepts(m)
	return ok && len(m.Ack) > 0
}

// ackNewest has a message that is itself an ack name the newest one that we accepted.
func (r *run) ackNewest(m *message.Message) {
	s := r.t.NewestWhere(func(s *record.Step) bool { return s.Kind == threads.EventReceived })
	if s != nil && len(m.Ack) == 0 {
		m.Ack = []string{s.Message.ID()}
	}
}

// noteAcks tells the host which of the ids that a message acknowledges are ours.
func (r *run) noteAcks(m *message.Message, ids []string) {
	if m.Report != nil {
		return // Its ack names the cause, and the host hears of the report.
	}
	var acked []string
	for _, id := range ids {
		if mark, ok := r.markOf(id); ok && mark.Kind() != record.Theirs {
			acked = append(acked, id)
		}
	}
	if len(acked) > 0 || m.Dialect == message.Aries && r.isPureAck(m) && !IsEmpty(m) {
		r.emit(threads.Event{Kind: threads.EventAcked, Acked: acked, Message: m})
	}
}

// oweAcks honours a message's please_ack. It sends again what an old message
// triggered, and returns a test for what it sent. The rest of the ack is owed:
// it rides on the step's first message, or else goes alone.
func (r *run) oweAcks(a *arrival) (resent func(*record.Sent) bool, err error) {
	m := a.m
	resent = func(*record.Sent) bool { return false }
	if len(m.PleaseAck) == 0 || isForward(m) || r.isPureAck(m) && len(m.Ack) > 0 ||
		r.t.Dialect == message.Aries && m.Report == nil {
		return resent, nil
	}
	type request struct {
		id  string
		seq int64
	}
	var requests []request
	for _, id := range m.PleaseAck {
		id = cmp.Or(id, m.ID)
		if mark, ok := r.markOf(id); ok && mark.Kind() == record.Theirs && r.honour(mark.Seq()) {
			requests = append(requests, request{id, mark.Seq()})
		}
	}
	if len(requests) == 0 {
		return resent, nil
	}
	if !slices.ContainsFunc(requests, func(q request) bool { return q.seq == a.Seq }) {
		requests = append(requests, request{m.ID, a.Seq})
	}
	slices.SortFunc(requests, func(a, b request) int { return cmp.Compare(a.seq, b.seq) })
	for _, q := range requests {
		r.owedAck = append(r.owedAck, q.id)
	}

	resent = func(s *record.Sent) bool {
		return slices.ContainsFunc(requests, func(q request) bool { return q.seq == s.Answers })
	}
	acks := r.owedAck
	_, err = r.resend(resent, func(response *message.Message) {
		if response.Report == nil { // A report's ack says what to undo.
			response.Ack, r.owedAck = acks, nil
		}
	})
	return resent, err
}

// honour reports whether this is the first request for a message's ack, and notes it.
func (r *run) honour(seq int64) bool {
	t := r.t
	at, found := slices.BinarySearch(t.Honoured, seq)
	if found || at == 0 && len(t.Honoured) == maxHonoured {
		return false
	}
	t.Honoured = slices.Insert(t.Honoured, at, seq)
	t.Honoured = t.Honoured[max(len(t.Honoured)-maxHonoured, 0):]
	return true
}

// sendOwedAck sends the ack that found no message to ride on.
func (r *run) sendOwedAck() error {
	if len(r.owedAck) == 0 || r.t.Silent() {
		return nil
	}
	shown := r.shown
	return r.sendEmpty(func(m *message.Message) {
		if m.Ack = r.owedAck; m.Dialect == message.Aries {
			m.Type, m.Body, m.Received, r.shown = message.AriesAckType, `{"status":"OK"}`, nil, shown
		}
	})
}

// sendEmpty sends a message of headers alone. It has no order of its own.
func (r *run) sendEmpty(fill func(*message.Message)) error {
	m := r.compose(message.EmptyType, "")
	if m.Thid = r.t.WireID(); r.settings().Sequenced {
		m.Received = r.receivedOrders()
	}
	fill(m)
	r.mark(m.ID, record.OurOther)
	return r.post(m)
}
