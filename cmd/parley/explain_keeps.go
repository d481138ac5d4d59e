package main

import (
	"strconv"

	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// keeps is the header in which an error says which steps its sender keeps.
type keeps struct {
	State  string `json:"state"`
	Digest string `json:"digest"`
}

// longestKeptState is the longest name that the engine takes from the header.
const longestKeptState = 256

// keepsOf reads the header as the engine does. It returns nil if that is missing or malformed, and for a warning.
func keepsOf(m *message.Message) (_ *keeps, malformed bool) {
	name := "keeps"
	if m.Dialect == message.Aries {
		name = "~keeps"
	}
	header, ok := m.Headers[name]
	if !ok || m.Report.Code.IsWarning() {
		return nil, false
	}
	state, _ := jsonx.String(jsonx.Member(string(header), "state"))
	digest, _ := jsonx.String(jsonx.Member(string(header), "digest"))
	if _, err := strconv.ParseUint(digest, 16, 32); err != nil || len(state) > longestKeptState || !problem.Scope(state).Valid() {
		return nil, true
	}
	return &keeps{state, digest}, false
}
