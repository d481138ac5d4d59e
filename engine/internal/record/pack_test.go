package record

import (
	"encoding/json"
	"testing"

	"github.com/parley-engine/parley/threads"
)

func FuzzAPackedMessageComesBackByteForByte(f *testing.F) {
	f.Add(`{"id":"m","type":"https://x/y/1.0/z","thid":"t1","from":"did:b","to":["did:a"],"body":{"t1":"did:b\"t1"}}`, "t1", "did:b")
	f.Add("{\t\"id\":\"\\u0001\"\r\n}", `id":"`, "")
	f.Fuzz(func(t *testing.T, plaintext, id, peer string) {
		if !json.Valid([]byte(plaintext)) {
			return
		}
		thread := Thread{Key: threads.Key{Self: "did:a"}, ID: id, Peer: peer, Protocol: "https://x/y/1.0"}
		packed := thread.Pack(plaintext)
		thread.Sent, thread.Trail = []Sent{{Message: packed}}, []Step{{Message: packed}}
		thread.Assign("did:other", "https://x/y/1.1")
		if sent, step := thread.Unpack(thread.Sent[0].Message), thread.Unpack(thread.Trail[0].Message); sent != plaintext || step != plaintext {
			t.Errorf("%q came back as %q and %q", plaintext, sent, step)
		}
	})
}
