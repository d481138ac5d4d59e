package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/host"
	"github.com/parley-engine/parley/message"
)

const (
	discoverFeatures1 message.Protocol = "https://didcomm.org/discover-features/1.0"
	discoverFeatures2 message.Protocol = "https://didcomm.org/discover-features/2.0"
)

// features lists the protocols that we own up to.
var features = []message.Protocol{
	host.OutOfBand, host.DIDExchange, host.DIDRotate, trustPing1, trustPing2, basicMessage1, basicMessage2,
	discoverFeatures1, discoverFeatures2, issueCredential, presentProof,
}

// The bodies of Discover Features 1.0.
type (
	query1 struct {
		Query string `json:"query"`
	}
	disclosure1 struct {
		Protocols []feature1 `json:"protocols"`
	}
	feature1 struct {
		ID message.Protocol `json:"pid"`
	}
)

// The bodies of Discover Features 2.0.
type (
	queries2 struct {
		Queries []query2 `json:"queries"`
	}
	query2 struct {
		Type  string `json:"feature-type"`
		Match string `json:"match"`
	}
	disclosure2 struct {
		Disclosures []feature2 `json:"disclosures"`
	}
	feature2 struct {
		Type string           `json:"feature-type"`
		ID   message.Protocol `json:"id"`
	}
)

func (a *agent) registerFeatures() error {
	return errors.Join(
		host.Register(a.Engine, discoverFeatures1, roles{"requester": nil, "responder": {"query": engine.On(disclose1)}}),
		host.Register(a.Engine, discoverFeatures2, roles{"requester": nil, "responder": {"queries": engine.On(disclose2)}}),
	)
}

func disclose1(step *engine.Step, _ *struct{}, body query1) error {
	var answer disclosure1
	for _, protocol := range features {
		if matches(body.Query, protocol) {
			answer.Protocols = append(answer.Protocols, feature1{protocol})
		}
	}
	step.Reply(engine.Draft{Name: "disclose", Body: answer})
	return nil
}

func disclose2(step *engine.Step, _ *struct{}, body queries2) error {
	var answer disclosure2
	for _, protocol := range features {
		if slices.ContainsFunc(body.Queries, func(q query2) bool { return q.Type == "protocol" && matches(q.Match, protocol) }) {
			answer.Disclosures = append(answer.Disclosures, feature2{"protocol", protocol})
		}
	}
	name := "disclose"
	if step.Message().Dialect == message.Aries {
		name = "disclosures"
	}
	step.Reply(engine.Draft{Name: name, Body: answer})
	return nil
}

// matches takes a "*" at the end of a pattern for any text.
func matches(pattern string, protocol message.Protocol) bool {
	prefix, open := strings.CutSuffix(pattern, "*")
	return prefix == string(protocol) || open && strings.HasPrefix(string(protocol), prefix)
}
