package fsmspec_test

import (
	"reflect"
	"testing"

	"github.com/looplab/fsm"

	"github.com/parley-engine/parley/fsmspec"
)

func TestFromEvents(t *testing.T) {
	spec, err := fsmspec.FromEvents("https://example.com/solo/1.0", "r", "s", fsm.Events{
		{Name: "offer", Src: []string{"s"}, Dst: "open"},
		{Name: "note", Src: []string{"open"}, Dst: "open"},
		{Name: "quit", Src: []string{"s", "open"}, Dst: "done"},
	}, fsmspec.Directions{Send: []string{"offer", "note"}, Receive: []string{"note"}})
	want := solo(states{
		"s":    {Send: to{"offer": "open"}, Event: to{"quit": "done"}},
		"open": {Send: to{"note": "open"}, Receive: to{"note": "open"}, Event: to{"quit": "done"}},
		"done": {Final: true},
	})
	if err != nil || !reflect.DeepEqual(spec, want) {
		t.Errorf("got %+v, %v", spec, err)
	}
}

func TestFromEventsListsEveryFault(t *testing.T) {
	_, err := fsmspec.FromEvents("https://example.com/solo/1.0", "r", "s", fsm.Events{
		{Name: "offer", Src: []string{"s"}, Dst: "awaitingHTTPReply"},
		{Name: "offer", Src: []string{"s"}, Dst: "done"},
		{Name: "quit", Dst: "done"},
	}, fsmspec.Directions{Send: []string{"ofer"}})
	const want = `the directions name "ofer", which is no event of the table; did you mean "offer"?
role "r", state "s": event "offer" leads to both "awaitingHTTPReply" and "done"
event "quit" has no source state
role "r", state "awaitingHTTPReply": a state's name must be lower kebab-case; write "awaiting-http-reply"`
	if got := faultsOf(t, err).Error(); got != want {
		t.Errorf("got\n%s", got)
	}
}
