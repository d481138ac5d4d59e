package ledger

import (
	"encoding/json"
	"fmt"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A letter is a message of the peer's, which it writes without the package message.
type letter struct {
	id string
	// It is either a message with a name, or a report with a code.
	name, code string
	bad        bool   // Our handler refuses it.
	about      string // The id of the message that a report is about.
	keeps      string // That header, as JSON.
	crosses    bool   // It claims not to have seen our newest messages.
	// order is 0 for no order headers, and seen is our last order that it admits to.
	order, seen int
}

const unsaid = -1

type object = map[string]any

func (l letter) write(spec *fsmspec.Spec, to threads.Key) []byte {
	m := l.inV2(spec, to)
	if spec.Dialect == message.Aries {
		m = l.inAries(spec, to)
	}
	if l.keeps != "" {
		m[keepsHeader(spec.Dialect)] = json.RawMessage(l.keeps)
	}
	return must(json.Marshal(m))
}

func (l letter) inV2(spec *fsmspec.Spec, to threads.Key) object {
	m := object{"id": l.id, "type": fmt.Sprint(spec.Protocol, "/", l.name), "thid": to.ID, "body": object{"bad": l.bad}}
	if l.code != "" {
		m = object{"id": l.id, "type": "https://didcomm.org/report-problem/2.0/problem-report", "pthid": to.ID, "body": object{"code": l.code}}
	}
	if l.about != "" {
		m["ack"] = []string{l.about}
	}
	if l.order > 0 {
		if m["sender_order"] = l.order; l.seen != unsaid {
			m["received_orders"] = []object{{"id": to.Self, "last": l.seen, "gaps": []int{}}}
		}
	}
	return m
}

func (l letter) inAries(spec *fsmspec.Spec, to threads.Key) object {
	thread := object{"thid": to.ID}
	m := object{"@id": l.id, "@type": fmt.Sprint(spec.Protocol, "/", l.name), "~thread": thread, "bad": l.bad}
	if l.code != "" {
		m = object{"@id": l.id, "@type": "https://didcomm.org/notification/1.0/problem-report", "~thread": thread, "description": object{"code": l.code}}
	}
	if l.about != "" {
		thread["pthid"] = l.about
	}
	if l.order > 0 { // Aries counts from 0.
		if thread["sender_order"] = l.order - 1; l.seen != unsaid {
			thread["received_orders"] = object{to.Self: l.seen - 1}
		}
	}
	return m
}
