// Package keeps reads and writes the header in which a message says just which messages its sender keeps.
package keeps

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strconv"

	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/problem"
)

// LongestState bounds the name of a state that is taken from a peer.
const LongestState = 256

// A Header is its content. The zero Header is that of a party that keeps nothing.
type Header struct {
	// State is where those messages leave the sender.
	State  string `json:"state"`
	Digest Digest `json:"digest"`
}

// A Digest stands for a set of messages, in whichever order they were taken. It is the sum of [DigestOf] each.
type Digest uint32

// DigestOf returns the first four bytes of the SHA-256 of a message's id, as a big-endian number.
func DigestOf[ID string | []byte](id ID) Digest {
	sum := sha256.Sum256([]byte(id))
	return Digest(binary.BigEndian.Uint32(sum[:]))
}

// String returns the digest as it is written: eight hex digits.
func (d Digest) String() string { return fmt.Sprintf("%08x", uint32(d)) }

// MarshalText is [Digest.String], for JSON.
func (d Digest) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// Name returns the header's name in the Aries dialect, or in the others.
func Name(aries bool) string {
	if aries {
		return "~keeps"
	}
	return "keeps"
}

// JSON returns the header's value.
func (h Header) JSON() string {
	w := jsonx.Writer("{")
	w.String("state", h.State)
	w.String("digest", h.Digest.String())
	return string(w) + "}"
}

// Parse reads the header's value, and reports whether it is well formed.
func Parse(value string) (Header, bool) {
	if value == "" {
		return Header{}, false // Most messages have none, and strconv would allocate its error.
	}
	state, _ := jsonx.String(jsonx.Member(value, "state"))
	text, _ := jsonx.String(jsonx.Member(value, "digest"))
	digest, err := strconv.ParseUint(text, 16, 32)
	if err != nil || len(state) > LongestState || !problem.Scope(state).Valid() && (state != "" || digest != 0) {
		return Header{}, false
	}
	return Header{state, Digest(digest)}, true
}
