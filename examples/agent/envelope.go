package main

import (
	"net/http"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

// Replace this file before the agent leaves loopback.

const (
	mediaType    = "application/didcomm-plain+json"
	senderHeader = "Unverified-Sender"
)

// pack returns the headers and the body that carry a message.
//
// A REAL AGENT PACKS THE ENVELOPE HERE: it encrypts m.Plaintext for m.To, with
// the key of m.Thread.Self.
func pack(m threads.Outbound) (http.Header, []byte) {
	return http.Header{"Content-Type": {mediaType}, senderHeader: {m.Thread.Self}}, m.Plaintext
}

// unpack returns the message in a request, and whether its sender is our peer.
//
// A REAL AGENT UNPACKS THE ENVELOPE AND AUTHENTICATES THE SENDER HERE: From is the
// DID whose key sealed the envelope, and To the one whose key opened it. The engine
// trusts both. Anyone can forge this header, or the plaintext's own "from".
func (a *agent) unpack(header http.Header, body []byte) (engine.Inbound, bool) {
	from := header.Get(senderHeader)
	return engine.Inbound{From: from, To: a.selfDID, Plaintext: body}, from == a.peerDID
}
