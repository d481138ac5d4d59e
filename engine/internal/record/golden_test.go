package record

import (
	"encoding/hex"
	"flag"
	"fmt"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// samples are threads whose stored forms show the place of every field.
func samples(but ...string) []*Thread {
	// Each flag has a neighbour that differs from it in one of these.
	flags, wordy := full(but...), &Thread{Dialect: message.V2, Touched: time.UnixMicro(1e15).UTC()}
	flags.Cause.Remote, flags.Begun, flags.Ours, flags.Held[0].Escalates = false, false, false, false
	for i := range 40 { // More names than the coder numbers, each of them twice.
		wordy.Trail = append(wordy.Trail, Step{Kind: stepKinds[i%3], Name: fmt.Sprint(i % 20), At: wordy.Touched.Add(time.Duration(i-20) * time.Second)})
	}
	wordy.Parked = []Arrival{{Subject: NoStep}}
	return []*Thread{full(but...), flags, wordy}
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

// sinceFormat1 names the fields that format 1 lacks.
var sinceFormat1 = append([]string{"Jobs", "Event", "Past", "PurgeAfterUndo", "Leased", "Hurried", "TakeoverSeq", "Large", "Inline", "Bytes", "Longest", "Wins", "Opener", "Thid", "Abandon", "Pthid", "Identity", "Home", "Again", "InLine", "Child.Self"}, sinceFormat2...)

// sinceFormat2 names those that format 2 lacks.
var sinceFormat2 = []string{"PeerProtocol", "Point", "Dispute", "Unconfirmed", "Missed", "Overtook", "Unshared", "Digest", "Overtaken", "Superseded", "Candidate"}

func golden(t *testing.T, name string) string {
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Error(err)
	}
	return strings.ReplaceAll(string(text), "\r", "")
}

func sameParcel(a, b Parcel) bool {
	a.stored, a.ofMessage = b.stored, b.ofMessage
	return reflect.DeepEqual(a, b)
}

func numbers(lanes ...Lane) string {
	all := fmt.Sprint(Theirs.At(1), OurStep.At(1), OurWarning.At(1), OurOther.At(1))
	for _, lane := range lanes {
		all += fmt.Sprint(" ", lane.Seq(0))
	}
	return all
}

// readSamples checks the threads at the head of a released format's file, and returns the other lines.
// The file is what users have stored, so it never changes.
func readSamples(t *testing.T, name string, lacks []string) []string {
	lines := strings.Split(golden(t, name), "\n")
	for _, want := range samples(lacks...) {
		var (
			codec Codec
			read  Thread
		)
		value, _ := hex.DecodeString(lines[0])
		rec := threads.Record{Key: want.Key, Version: want.Version, Peer: want.Peer, Protocol: want.Protocol, Status: want.Status, Value: string(value)}
		if err := codec.Decode(&rec, &read); err != nil || !reflect.DeepEqual(&read, want) {
			t.Errorf("error %v\ngot  %+v\nwant %+v", err, read, *want)
		}
		// A delivery may be the first thing that writes it again.
		rec = codec.EncodeDeliveries(&read)
		if err := codec.Decode(&rec, &read); err != nil || read.Data != want.Data || rec.Value[0] != Format {
			t.Errorf("error %v, after it was written again as %x", err, rec.Value)
		}
		lines = lines[1:]
	}
	return lines
}

func TestFormat1IsReadWhole(t *testing.T) {
	lines := readSamples(t, "format1.txt", sinceFormat1)
	for _, want := range parcels(t) {
		if read := DecodeParcel(threads.Key{}, lines[0]); !sameParcel(read, want) {
			t.Errorf("%s was read as %+v", lines[0], read)
		}
		lines = lines[1:]
	}
	if got := numbers(Messages, Events, Signals, Undelivered); got != lines[0] {
		t.Errorf("marks and lanes are numbered %s, want %s", got, lines[0])
	}
}

var sampleJob = Job{Effect: "charge", Key: "key", Args: `{"cents":1}`, Step: 2}

func TestFormat2IsReadWhole(t *testing.T) {
	lines := readSamples(t, "format2.txt", sinceFormat2)
	next := func() string {
		value, _ := strconv.Unquote(lines[0])
		lines = lines[1:]
		return value
	}
	for _, want := range parcels(t) {
		if read := DecodeParcel(threads.Key{Self: "a", ID: "t"}, next()); !sameParcel(read, want) {
			t.Errorf("got %+v, want %+v", read, want)
		}
	}
	if read := DecodeJob(next()); read != sampleJob {
		t.Errorf("the job was read as %+v", read)
	}
	if got := numbers(Messages, Events, Signals, Undelivered, JobLane, textLane); got != lines[0] {
		t.Errorf("marks and lanes are numbered %s, want %s", got, lines[0])
	}
}

// A round trip cannot see two fields trade places, since one coder goes both ways. Once
// the format is released, this file stays, and a new field goes at the end of a group.
func TestFormat3KeepsItsBytes(t *testing.T) {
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
	dispute := &threads.Dispute{State: "s", PeerState: "u", At: time.UnixMicro(1e15).UTC()}
	for _, want := range append(parcels(t), Parcel{Event: &threads.Event{Kind: threads.EventDisputed, Dispute: dispute}}) {
		key := threads.Key{Self: "a", ID: "t"}
		value, err := new(Codec).encodeParcel(key, &want, want.text())
		if read := DecodeParcel(key, value); err != nil || !sameParcel(read, want) {
			t.Errorf("%q came back as %+v, %v", value, read, err)
		}
		fmt.Fprintf(&got, "%q\n", value)
	}
	job := sampleJob
	value, err := job.Encode()
	if read := DecodeJob(value); err != nil || read != job {
		t.Errorf("%q came back as %+v, %v", value, read, err)
	}
	fmt.Fprintf(&got, "%q\n%s\n", value, numbers(Messages, Events, Signals, Undelivered, JobLane, textLane))
	if *writeFixture {
		if err := os.WriteFile("testdata/format3.txt", []byte(got.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got.String() != golden(t, "format3.txt") {
		t.Errorf("the bytes are now\n%s", &got)
	}
}

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of a format that is not released yet")
