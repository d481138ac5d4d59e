package record

import (
	"encoding/json"
	"testing"

	"github.com/parley-engine/parley/threads"
)

func FuzzAPackedMessageComesBackByteForByte(f *testing.F) {
	f.Add(`{"id":"m","type":"https://x/y/1.0/z","thid":"t1","from":"did:b","to":["did:a"],"body":{"t1":"did:b\"t1"}}`, "m", "t1", "did:b")
	f.Add("{\t\"id\":\"\\u0001\"\r\n}", "", `id":"`, "")
	f.Fuzz(func(t *testing.T, plaintext, own, id, peer string) {
		if !json.Valid([]byte(plaintext)) || len(own) > threads.MaxName {
			return
		}
		thread := Thread{Key: threads.Key{Self: "did:a"}, ID: id, Peer: peer, Protocol: "https://x/y/1.0"}
		packed := thread.pack(own, plaintext)
		thread.Sent, thread.Trail = []Sent{{Message: packed}}, []Step{{Message: packed}}
		thread.Assign("did:other", "https://x/y/1.1")
		for _, packed := range []Packed{thread.Sent[0].Message, thread.Trail[0].Message} {
			if gotID, got := packed.ID(), thread.unpack(packed); got != plaintext || gotID != own {
				t.Errorf("%q with the id %q came back as %q with %q", plaintext, own, got, gotID)
			}
		}
	})
}

// Stored messages depend on each code, so this text may grow but not change.
func TestEachCodeKeepsItsMeaning(t *testing.T) {
	const want = `id|protocol|thread|peer|self|https://didcomm.org/report-problem/2.0/problem-report|https://didcomm.org/notification/1.0/problem-report|` +
		`"id":"|","type":"|","thid":"|","pthid":"|","from":"|","to":["|"],"created_time":|"expires_time":|"sender_order":|` +
		`"received_orders":[{"id":"|","last":|"gaps":[]}],"body":{|"body":{|"ack":["|"code":"|","comment":"|","~thread":{"thid":"|"~timing":{"out_time":"|`
	packed := "\x03\x00id"
	for _, code := range "\x01\x02\x03\x04\x05\x06\x07\x0e\x0f\x10\x11\x12\x13\x14\x15\x16\x17\x18\x19\x1a\x1b\x1c\x1d\x1e\x1f" {
		packed += string(code) + "|"
	}
	thread := Thread{Key: threads.Key{Self: "self"}, ID: "thread", Peer: "peer", Protocol: "protocol"}
	if got := thread.unpack(Packed(packed)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
