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
	v.Only("protocol", "dialect", "sequenced", "wins", "resend", "on_protocol_error", "every_error_ends", "codes", "send_again",
		"withhold_warnings", "max_errors", "hold", "trail", "problems", "report_type", "messages", "roles", "accept")
	spec := &Spec{
		Protocol:         message.Protocol(v.Get("protocol").Text()),
		Dialect:          message.Dialect(v.Get("dialect").Text()),
		Sequenced:        v.Get("sequenced").Bool(),
		OnProtocolError:  Ending(v.Get("on_protocol_error").Text()),
		EveryErrorEnds:   v.Get("every_error_ends").Bool(),
		Wins:             v.Get("wins").Texts(),
		Resend:           readResend(v.Get("resend")),
		Codes:            readMap[problem.Code](v.Get("codes"), func(scope doc.Value) problem.Scope { return problem.Scope(scope.Text()) }),
		WithholdWarnings: v.Get("withhold_warnings").Bool(),
		MaxErrors:        readLimit(v.Get("max_errors")),
		Hold:             readHold(v.Get("hold")),
		Trail:            readCount(v.Get("trail")),
		ReportType:       v.Get("report_type").Text(),
		Messages:         readMap[string](v.Get("messages"), readMessage),
		Roles:            readMap[string](v.Get("roles"), readRole),
	}
	for _, rule := range v.Get("problems").List() {
		spec.Problems = append(spec.Problems, readRule(rule))
	}
	for _, code := range v.Get("send_again").Texts() {
		spec.SendAgain = append(spec.SendAgain, problem.Code(code))
	}
	for _, accepted := range v.Get("accept").List() {
		spec.Accept = append(spec.Accept, readAccepted(accepted))
	}
	return spec
}

func readAccepted(v doc.Value) Accepted {
	v.Only("kind", "role", "state", "message", "reason")
	return Accepted{
		Kind: v.Get("kind").Text(), Role: v.Get("role").Text(), State: v.Get("state").Text(),
		Message: v.Get("message").Text(), Reason: v.Get("reason").Text(),
	}
}

func readLimit(v doc.Value) breaker.Limit {
	v.Only("count", "per", "in_a_row")
	return breaker.Limit{Count: readCount(v.Get("count")), Per: v.Get("per").Duration(), InARow: readCount(v.Get("in_a_row"))}
}

func readResend(v doc.Value) Resend {
	if v.Kind() != doc.Map {
		return Resend{After: v.Duration()}
	}
	v.Only("after", "for")
	return Resend{After: v.Get("after").Duration(), For: v.Get("for").Duration()}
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

func readRule(v doc.Value) policy.Rule { return policy.Rule(doc.ReadRule[policy.Action](v)) }

func readMessage(v doc.Value) Message {
	v.Only("type", "also", "when", "please_ack", "thread")
	return Message{
		Type: v.Get("type").Text(), Also: v.Get("also").Texts(), PleaseAck: v.Get("please_ack").Bool(),
		Thread: Threading(v.Get("thread").Text()),
		When:   readMap[string](v.Get("when"), func(field doc.Value) message.JSON { return message.JSON(field.JSON()) }),
	}
}

func readRole(v doc.Value) Role {
	v.Only("initial", "states", "any", "like", "mirror")
	return Role{
		Initial: v.Get("initial").Text(), States: readMap[string](v.Get("states"), readState),
		Any: readAny(v.Get("any")), Like: v.Get("like").Text(), Mirror: v.Get("mirror").Text(),
	}
}

func readAny(v doc.Value) Any {
	v.Only("send", "receive", "event", "ignore", "except")
	return anyOf(readEntries(v), v.Get("except").Texts())
}

func readState(v doc.Value) State {
	v.Only("send", "receive", "event", "ignore", "defer", "follows", "was", "timeout", "final", "cancels", "commits")
	state := readEntries(v)
	state.Defer, state.Follows, state.Was = v.Get("defer").Texts(), v.Get("follows").Texts(), v.Get("was").Texts()
	state.Timeout = readTimeout(v.Get("timeout"))
	state.Final, state.Cancels, state.Commits = v.Get("final").Bool(), v.Get("cancels").Bool(), v.Get("commits").Bool()
	return state
}

// readEntries reads the keys that a state shares with "any".
func readEntries(v doc.Value) State {
	state := State{Ignore: v.Get("ignore").Texts()}
	for _, verb := range verbs {
		for _, entry := range v.Get(string(verb)).Map() {
			state.set(Move{verb, entry.Key(), readTargets(entry)})
		}
	}
	return state
}

// readTargets returns at least one.
func readTargets(v doc.Value) []string {
	if v.Kind() == doc.List && len(v.List()) > 0 {
		return v.Texts()
	}
	if v.Kind() == doc.List {
		v.Want("one state or more in it")
	}
	return []string{v.Text()}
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
func readMap[K ~string, T any](v doc.Value, read func(doc.Value) T) map[K]T {
	entries := v.Map()
	if len(entries) == 0 {
		return nil
	}
	m := make(map[K]T, len(entries))
	for _, entry := range entries {
		m[K(entry.Key())] = read(entry)
	}
	return m
}
