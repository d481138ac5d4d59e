package fsmspec

import (
	"io/fs"

	"github.com/parley-engine/parley/breaker"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
)

// Load reads and validates the definition in a YAML or JSON file of up to 1 MiB.
// The error is a [*problem.Error] that holds every fault, with its file and line,
// as [problem.Faults].
func Load(path string) (*Spec, error) {
	return load(doc.Load(path))
}

// LoadFS is [Load] for a file in fsys, such as an embedded one.
func LoadFS(fsys fs.FS, path string) (*Spec, error) {
	return load(doc.LoadFS(fsys, path))
}

// Parse is [Load] for a file's content. The name appears in faults, and if it
// ends in ".json" the content must be JSON.
func Parse(name string, data []byte) (*Spec, error) {
	return load(doc.Parse(name, data))
}

func load(file *doc.File) (*Spec, error) {
	spec := readSpec(file.Root())
	if err := spec.validate(file); err != nil {
		return nil, err
	}
	return spec, nil
}

func readSpec(v doc.Value) *Spec {
	v.Only("protocol", "dialect", "sequenced", "on_protocol_error", "max_errors", "hold", "trail", "problems", "report_type", "messages", "roles")
	spec := &Spec{
		Protocol:        message.Protocol(v.Get("protocol").Text()),
		Dialect:         message.Dialect(v.Get("dialect").Text()),
		Sequenced:       v.Get("sequenced").Bool(),
		OnProtocolError: Ending(v.Get("on_protocol_error").Text()),
		MaxErrors:       readLimit(v.Get("max_errors")),
		Hold:            readHold(v.Get("hold")),
		Trail:           readCount(v.Get("trail")),
		ReportType:      v.Get("report_type").Text(),
		Messages:        readMap(v.Get("messages"), readMessage),
		Roles:           readMap(v.Get("roles"), readRole),
	}
	for _, rule := range v.Get("problems").List() {
		spec.Problems = append(spec.Problems, readRule(rule))
	}
	return spec
}

func readLimit(v doc.Value) breaker.Limit {
	v.Only("count", "per", "in_a_row")
	return breaker.Limit{Count: readCount(v.Get("count")), Per: v.Get("per").Duration(), InARow: readCount(v.Get("in_a_row"))}
}

func readHold(v doc.Value) Hold {
	v.Only("count", "for")
	return Hold{Count: readCount(v.Get("count")), For: v.Get("for").Duration()}
}

// readCount refuses a written 0, which a [Spec] would take for the default.
func readCount(v doc.Value) int {
	n := v.Int()
	if v.Exists() && n < 1 {
		v.Want("1 or more, or leave it out for the default")
	}
	return n
}

func readRule(v doc.Value) policy.Rule {
	v.Only("code", "then", "after", "scope")
	return policy.Rule{
		Code:  v.Get("code").Text(),
		Then:  policy.Action(v.Get("then").Text()),
		After: v.Get("after").Int(),
		Scope: problem.Scope(v.Get("scope").Text()),
	}
}

func readMessage(v doc.Value) Message {
	v.Only("type", "also", "when", "please_ack")
	return Message{
		Type: v.Get("type").Text(), Also: v.Get("also").Texts(), PleaseAck: v.Get("please_ack").Bool(),
		When: readMap(v.Get("when"), func(field doc.Value) message.JSON { return message.JSON(field.JSON()) }),
	}
}

func readRole(v doc.Value) Role {
	v.Only("initial", "states")
	return Role{Initial: v.Get("initial").Text(), States: readMap(v.Get("states"), readState)}
}

func readState(v doc.Value) State {
	v.Only("send", "receive", "event", "defer", "follows", "was", "timeout", "final", "cancels")
	return State{
		Send:    readMap(v.Get("send"), doc.Value.Text),
		Receive: readMap(v.Get("receive"), doc.Value.Text),
		Event:   readMap(v.Get("event"), doc.Value.Text),
		Defer:   v.Get("defer").Texts(),
		Follows: v.Get("follows").Texts(),
		Was:     v.Get("was").Texts(),
		Timeout: readTimeout(v.Get("timeout")),
		Final:   v.Get("final").Bool(),
		Cancels: v.Get("cancels").Bool(),
	}
}

func readTimeout(v doc.Value) Timeout {
	if v.Kind() != doc.Map {
		return Timeout{After: v.Duration()}
	}
	v.Only("after", "resend", "extend", "retry", "ask", "then", "learn")
	learn := v.Get("learn")
	learn.Only("min", "max")
	return Timeout{
		After: v.Get("after").Duration(), Resend: v.Get("resend").Duration(),
		Extend: v.Get("extend").Int(), Retry: v.Get("retry").Int(), Ask: v.Get("ask").Duration(),
		Then: v.Get("then").Text(), Learn: Bounds{Min: learn.Get("min").Duration(), Max: learn.Get("max").Duration()},
	}
}

// readMap returns nil for an empty map, as a literal that leaves it out has.
func readMap[T any](v doc.Value, read func(doc.Value) T) map[string]T {
	entries := v.Map()
	if len(entries) == 0 {
		return nil
	}
	m := make(map[string]T, len(entries))
	for _, entry := range entries {
		m[entry.Key()] = read(entry)
	}
	return m
}
