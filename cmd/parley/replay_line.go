package main

import (
	"context"
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
)

// A verb is a kind of line, known by the key that bears its name.
type verb struct {
	name string
	keys []string // The others that it takes.
	do   func(*player, context.Context, *fields) answer
}

var verbs = []verb{
	{"send", []string{"thread", "id", "to", "from", "parent", "body", "expires_time", "please_ack", "headers", "dialect", "choose"}, (*player).send},
	{"receive", []string{"from", "from_prior", "parent", "choose"}, (*player).receive},
	{"event", []string{"thread", "body", "choose"}, (*player).event},
	{"report", []string{"thread", "comment", "args", "about"}, (*player).report},
	{"escalate", []string{"thread", "scope"}, (*player).escalate},
	textVerb("tolerate", (*engine.Engine).Tolerate),
	{"extend", []string{"thread"}, (*player).extend},
	textVerb("rebind", (*engine.Engine).Rebind),
	textVerb("rotate", (*engine.Engine).Rotate),
	{"resend", nil, (*player).resend},
	{"advance", nil, (*player).advance},
	{"show", nil, (*player).show},
}

// readLine finds the verb of an object, and holds it to that verb's keys.
func readLine(object string) (verb, *fields, error) {
	var found []verb
	for _, v := range verbs {
		if jsonx.Member(object, v.name) != "" {
			found = append(found, v)
		}
	}
	switch len(found) {
	case 0:
		return verb{}, nil, noVerb(object)
	case 1:
		f, err := readFields(object, append([]string{found[0].name}, found[0].keys...))
		return found[0], f, err
	}
	return verb{}, nil, fail.Payload(nil, "the line has both %q and %q; give each a line of its own", found[0].name, found[1].name)
}

func noVerb(object string) error {
	var names, others []string
	for _, v := range verbs {
		names, others = append(names, v.name), append(others, v.keys...)
	}
	want := `want a message with a "type", or one of the keys ` + strings.Join(names, ", ")
	unknown := ""
	for key := range jsonx.Members(object) {
		if _, near := doc.Nearest(key, names); near {
			return unknownKey(key, names)
		}
		if unknown == "" && !slices.Contains(others, key) {
			unknown = "unknown key " + plain.Quote(key) + "; "
		}
	}
	return fail.Payload(nil, "%s%s", unknown, want)
}
