package record

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// samples are threads whose stored forms show the place of every field.
func samples() []*Thread {
	// Each flag has a neighbour that differs from it in one of these.
	flags, wordy := full(), &Thread{Dialect: message.V2, Touched: time.UnixMicro(1e15).UTC()}
	flags.Cause.Remote, flags.Begun, flags.Ours, flags.Held[0].Escalates = false, false, false, false
	for i := range 40 { // More names than the coder numbers, each of them twice.
		wordy.Trail = append(wordy.Trail, Step{Kind: stepKinds[i%3], Name: fmt.Sprint(i % 20), At: wordy.Touched.Add(time.Duration(i-20) * time.Second)})
	}
	wordy.Parked = []Arrival{{Subject: NoStep}}
	return []*Thread{full(), flags, wordy}
}

func parcels(t *testing.T) []Parcel {
	at := time.UnixMicro(1e15).UTC()
	outbound := threads.Outbound{Thread: threads.Key{Self: "a", ID: "t"}, To: "b", ID: "m", Type: "p/1.0/x", Plaintext: []byte("{}")}
	cause := &threads.Cause{Code: "e.p.x", Text: "text", Scope: "p", ReportID: "r", Sender: "b", Remote: true, Timeout: true, State: "s", At: at}
	// With no id of its own, the report's depends on every byte of it.
	report, err := Reread(`{"type": "https://didcomm.org/report-problem/2.0/problem-report", "body": {"code": "w.m.caf\u00e9"}}`)
	if err != nil {
		t.Fatal(err)
	}
	event := threads.Event{
		Kind: threads.EventError, Thread: outbound.Thread, Seq: 1, At: at, Peer: "b", Protocol: "p/1.0", Role: "role", Name: "x",
		From: "s", To: "u", Status: threads.Active, Message: report, Body: "{}", Cause: cause, Acked: []string{"m"},
		Undone: []threads.Step{{Kind: threads.EventSent, Name: "x", ID: "m", From: "s", At: at}}, Child: &threads.Child{ID: "c", Status: threads.Reset},
	}
	signal := Signal{Kind: StartChild, ID: "i", Self: "a", From: "t", To: "c", Status: threads.Completed, Cause: cause, Peer: "b", Opening: &Opening{
		Protocol: "p/1.0", Role: "role", Peer: "b", Dialect: message.Aries, Parent: "t", Detached: true, Depth: 1,
		First: Draft{Name: "x", ID: "m", Body: "{}", Expires: at, Headers: map[string]message.JSON{"h": "1"}, PleaseAck: []string{""}, Lang: "de", Accept: []string{"fr"}},
	}}
	return []Parcel{{Message: &outbound, Failure: "down"}, {Event: &event}, {Signal: &signal}, {Signal: &Signal{Kind: AbandonChild}}, {Signal: &Signal{Kind: AdoptChild}}, {Signal: &Signal{Kind: ChildEnded}}}
}

// A round trip cannot see two fields trade places, since one coder goes both ways. The
// file is what users have stored: a change here needs a new format, which reads the old.
func TestFormat1KeepsItsBytes(t *testing.T) {
	var got strings.Builder
	for _, want := range samples() {
		var (
			codec Codec
			read  Thread
		)
		rec := codec.Encode(want)
		if err := codec.Decode(&rec, &read); err != nil || !reflect.DeepEqual(&read, want) {
			t.Errorf("error %v\ngot  %+v\nwant %+v", err, read, *want)
		}
		fmt.Fprintf(&got, "%x\n", rec.Value)
	}
	for _, want := range parcels(t) {
		value, err := want.Encode()
		if read := DecodeParcel(value); err != nil || !reflect.DeepEqual(read, want) {
			t.Errorf("%s came back as %+v, %v", value, read, err)
		}
		fmt.Fprintln(&got, value)
	}
	fmt.Fprintln(&got, Theirs.At(1), OurStep.At(1), OurWarning.At(1), OurOther.At(1), Messages.Seq(0), Events.Seq(0), Signals.Seq(0), Undelivered.Seq(0))
	if want, err := os.ReadFile("testdata/format1.txt"); err != nil || got.String() != strings.ReplaceAll(string(want), "\r", "") {
		t.Errorf("error %v, and the bytes are now\n%s", err, &got)
	}
}
