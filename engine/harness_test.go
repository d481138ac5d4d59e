package engine_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"go.uber.org/goleak"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	alice = "did:example:a"
	bob   = "did:example:b"
	eve   = "did:example:e"
	thid  = "t1"
	day   = 24 * time.Hour
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// steppedClock is a mock whose time moves without the mock's own millisecond of sleep.
type steppedClock struct {
	*clock.Mock
	elapsed atomic.Int64
}

func newClock() *steppedClock { return &steppedClock{Mock: clock.NewMock()} }

func (c *steppedClock) Now() time.Time      { return epoch.Add(time.Duration(c.elapsed.Load())) }
func (c *steppedClock) Add(d time.Duration) { c.elapsed.Add(int64(d)) }

func counter(prefix string) func() string {
	var n atomic.Int64
	return func() string { return fmt.Sprintf("%s%d", prefix, n.Add(1)) }
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type edit func(*fsmspec.Spec)

func load(name string, edits ...edit) *fsmspec.Spec {
	spec := must(fsmspec.Load("testdata/" + name + ".yaml"))
	for _, edit := range edits {
		edit(spec)
	}
	return spec
}

func unsequenced(s *fsmspec.Spec) { s.Sequenced = false }
func abandons(s *fsmspec.Spec)    { s.OnProtocolError = fsmspec.Abandon }

func limit(count int) edit { return func(s *fsmspec.Spec) { s.MaxErrors.Count = count } }
func trail(steps int) edit { return func(s *fsmspec.Spec) { s.Trail = steps } }

func inState(role, name string, change func(*fsmspec.State)) edit {
	return func(s *fsmspec.Spec) {
		state := s.Roles[role].States[name]
		change(&state)
		s.Roles[role].States[name] = state
	}
}

// ledger is the data of every test thread: the messages in effect, as "name:id".
type ledger struct {
	Steps []string
	Count map[string]int
}

// asks is a body that tells the receiver's handler what to do. In a code, the scope
// "here" stands for the state that the step leaves.
type asks struct {
	Refuse problem.Code `json:"refuse,omitempty"`
	Warn   problem.Code `json:"warn,omitempty"`
	Reply  string       `json:"reply,omitempty"`
	// Balk is the identity whose handler refuses the step if it is applied again.
	Balk string `json:"balk,omitempty"`
	// Choose has the state for the handler to choose, by its identity and the state that the step leaves.
	Choose map[string]string `json:"choose,omitempty"`
}

func record(step *engine.Step, data *ledger) error {
	if m := step.Message(); m != nil && step.Name() != "noise" { // Its receiver ignores that.
		data.Steps = append(data.Steps, step.Name()+":"+m.ID)
	}
	if data.Count == nil {
		data.Count = map[string]int{}
	}
	data.Count[step.Name()]++
	var body asks
	if err := step.Decode(&body); err != nil {
		return err
	}
	if step.Replaying() && body.Balk == step.Thread().Self {
		return problem.New("e.m.balked")
	}
	if to, ok := body.Choose[step.Thread().Self+" "+step.From()]; ok {
		step.Choose(to)
	}
	if !step.Received() {
		return nil
	}
	report := func(code problem.Code) *problem.Report {
		return problem.New(problem.Code(strings.Replace(string(code), ".here.", "."+step.From()+".", 1)))
	}
	if body.Refuse != "" {
		return report(body.Refuse)
	}
	if body.Warn != "" {
		step.Warn(report(body.Warn))
	}
	if body.Reply != "" {
		step.Reply(engine.Draft{Name: body.Reply})
	}
	return nil
}

func recorders(spec *fsmspec.Spec, role string) engine.Handlers[ledger] {
	handlers := engine.Handlers[ledger]{}
	for _, state := range spec.Expanded().Roles[role].States {
		for _, moves := range []map[string]string{state.Send, state.Receive, state.Event} {
			for name := range moves {
				handlers[name] = record
			}
		}
	}
	return handlers
}

// A party is one engine on the thread t1, with all that it has sent and heard.
type party struct {
	t      testing.TB
	eng    *engine.Engine
	config engine.Config
	spec   *fsmspec.Spec
	role   string
	key    threads.Key
	peer   *party
	// override replaces the recording handler of some names.
	override engine.Handlers[ledger]
	effects  []engine.Effect[charge]

	out    []threads.Outbound // Sent, and not yet delivered or lost.
	events []threads.Event
}

type tweak func(*party)

func configure(change func(*engine.Config)) tweak { return func(p *party) { change(&p.config) } }

func handle(role, name string, handler func(*engine.Step, *ledger) error) tweak {
	return func(p *party) {
		if p.role == role {
			p.override[name] = handler
		}
	}
}

// pair returns the party that opens a protocol and the one that answers, on one clock.
func pair(t testing.TB, spec *fsmspec.Spec, tweaks ...tweak) (a, b *party) {
	roles := slices.Sorted(maps.Keys(spec.Roles))
	if _, chess := spec.Roles["white"]; chess {
		roles = []string{"white", "black"}
	} else if len(roles) == 1 {
		roles = []string{"applicant", "college"}
	}
	now := newClock()
	var parties [2]*party
	for i, did := range []string{alice, bob} {
		p := &party{
			t: t, spec: spec, role: roles[i], key: threads.Key{Self: did, ID: thid}, override: engine.Handlers[ledger]{},
			config: engine.Config{Clock: now, Store: threads.NewMemory(), NewID: counter(did[len(did)-1:])},
		}
		for _, tweak := range tweaks {
			tweak(p)
		}
		p.restart()
		parties[i] = p
	}
	parties[0].peer, parties[1].peer = parties[1], parties[0]
	return parties[0], parties[1]
}

func college(t testing.TB, edits ...edit) (a, b *party) { return pair(t, load("college", edits...)) }
func chess(t testing.TB, edits ...edit) (a, b *party)   { return pair(t, load("chess", edits...)) }

// restart gives the party a new engine on the same store.
func (p *party) restart() {
	p.t.Helper()
	p.eng = must(engine.New(p.config))
	handlers := recorders(p.spec, p.role)
	for name, handler := range p.override {
		handlers[name] = handler
	}
	if err := engine.Register(p.eng, p.spec, p.role, handlers); err != nil {
		p.t.Fatal(err)
	}
	for _, effect := range p.effects {
		must(0, engine.RegisterEffect(p.eng, effect))
	}
}

// note keeps a call's messages and events, whether or not it failed.
func (p *party) note(res engine.Result, err error) error {
	p.out, p.events = append(p.out, res.Sent...), append(p.events, res.Events...)
	return err
}

func (p *party) ok(res engine.Result, err error) engine.Result {
	p.t.Helper()
	if err := p.note(res, err); err != nil {
		p.t.Fatalf("%s: %v", p.role, err)
	}
	return res
}

func (p *party) try(draft engine.Draft) (engine.Result, error) {
	if _, err := p.eng.Thread(p.t.Context(), p.key); errors.Is(err, threads.ErrNotFound) {
		return p.eng.Start(p.t.Context(), engine.Opening{
			Protocol: p.spec.Protocol, Role: p.role, Self: p.key.Self, Peer: p.peer.key.Self, ID: p.key.ID, First: draft,
		})
	}
	return p.eng.Send(p.t.Context(), p.key, draft)
}

// send sends a message, and returns it without delivering it.
func (p *party) send(name string, body ...asks) threads.Outbound {
	p.t.Helper()
	draft := engine.Draft{Name: name}
	if len(body) > 0 {
		draft.Body = body[0]
	}
	return p.ok(p.try(draft)).Sent[0]
}

func (p *party) report(code problem.Code) threads.Outbound {
	p.t.Helper()
	return p.ok(p.eng.Report(p.t.Context(), p.key, problem.New(code))).Sent[0]
}

// lose takes a message off the wire.
func (p *party) lose(m threads.Outbound) {
	if i := slices.IndexFunc(p.out, func(o threads.Outbound) bool { return o.ID == m.ID }); i >= 0 {
		p.out = slices.Delete(p.out, i, i+1)
	}
}

// get delivers one of the peer's messages.
func (p *party) get(m threads.Outbound) engine.Result {
	p.t.Helper()
	p.peer.lose(m)
	return p.raw(m.Thread.Self, string(m.Plaintext))
}

func (p *party) receive(from, plaintext string) (engine.Result, error) {
	return p.eng.Receive(p.t.Context(), engine.Inbound{From: from, To: p.key.Self, Plaintext: []byte(plaintext)})
}

func (p *party) raw(from, plaintext string) engine.Result {
	p.t.Helper()
	return p.ok(p.receive(from, plaintext))
}

// foreign receives a report that the peer's engine did not write.
func (p *party) foreign(id string, code problem.Code, headers ...string) engine.Result {
	p.t.Helper()
	return p.raw(p.peer.key.Self, reportJSON(id, code, headers...))
}

func reportJSON(id string, code problem.Code, headers ...string) string {
	if len(headers) == 0 {
		headers = []string{`"pthid":"t1"`}
	}
	return fmt.Sprintf(`{"id":%q,"type":%q,%s,"body":{"code":%q}}`, id, message.ReportType, strings.Join(headers, ","), code)
}

func messageJSON(id, name string, headers ...string) string {
	if len(headers) == 0 {
		headers = []string{`"thid":"t1"`}
	}
	return fmt.Sprintf(`{"id":%q,"type":"https://example.com/college-application/1.0/%s",%s}`, id, name, strings.Join(headers, ","))
}

// flush delivers everything in both directions, in order, until all is quiet.
func (p *party) flush() {
	p.t.Helper()
	for n := 0; len(p.out)+len(p.peer.out) > 0; n++ {
		if n > 1000 {
			p.t.Fatal("the parties never fall quiet")
		}
		if len(p.out) > 0 {
			p.peer.get(p.out[0])
		} else {
			p.get(p.peer.out[0])
		}
	}
}

// play has whichever party may send each message do so, and delivers it.
func (p *party) play(names ...string) {
	p.t.Helper()
	for _, name := range names {
		sender := p
		if role := p.spec.Expanded().Roles[p.role]; role.States[cmp.Or(p.stored().State, role.Initial)].Send[name] == "" {
			sender = p.peer
		}
		sender.send(name)
		p.flush()
	}
}

func (p *party) clock() *steppedClock { return p.config.Clock.(*steppedClock) }

// advance moves the common clock, and sweeps this party alone.
func (p *party) advance(d time.Duration) engine.Result {
	p.t.Helper()
	p.clock().Add(d)
	return p.ok(p.eng.Sweep(p.t.Context()))
}

// stored returns the party's thread, which is zero if there is none.
func (p *party) stored() engine.Thread {
	p.t.Helper()
	thread, err := p.eng.Thread(p.t.Context(), p.key)
	if err != nil && !errors.Is(err, threads.ErrNotFound) {
		p.t.Fatal(err)
	}
	return thread
}

func (p *party) ledger() (data ledger) {
	p.t.Helper()
	if err := p.stored().Data.Decode(&data); err != nil {
		p.t.Fatal(err)
	}
	return data
}

// want checks the thread against "status state: name name …".
func (p *party) want(want string) {
	p.t.Helper()
	thread := p.stored()
	got := fmt.Sprintf("%s %s:", thread.Status, thread.State)
	for _, step := range p.ledger().Steps {
		name, _, _ := strings.Cut(step, ":")
		got += " " + name
	}
	if got != want {
		p.t.Errorf("%s is %q, want %q", p.role, got, want)
	}
}

// inStep checks both threads, and that they hold the very same messages.
func (p *party) inStep(own, peers string) {
	p.t.Helper()
	p.want(own)
	p.peer.want(peers)
	if a, b := p.ledger().Steps, p.peer.ledger().Steps; !slices.Equal(a, b) {
		p.t.Errorf("%s holds %v, but %s holds %v", p.role, a, p.peer.role, b)
	}
}

func (p *party) heard(kind threads.EventKind) (events []threads.Event) {
	for _, event := range p.events {
		if event.Kind == kind {
			events = append(events, event)
		}
	}
	return events
}

func (p *party) count() (n int) {
	for thread, err := range p.eng.List(p.t.Context(), threads.Filter{}) {
		must(thread, err)
		n++
	}
	return n
}

func decode(m threads.Outbound) *message.Message {
	return must(message.Decode(m.Plaintext, message.Limits{}))
}

// summary renders a result as "outcome: what was sent", a report by its code.
func summary(res engine.Result) string {
	text := string(res.Outcome) + ":"
	for _, sent := range res.Sent {
		if m := decode(sent); m.Report != nil {
			text += " " + string(m.Report.Code)
		} else {
			text += " " + m.Type.Name()
		}
	}
	return text
}

func kinds(events []threads.Event) string {
	names := make([]string, len(events))
	for i, event := range events {
		names[i] = string(event.Kind)
	}
	return strings.Join(names, " ")
}

func equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func same[T comparable](t testing.TB, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// failed checks that a call gave Parley's error type with this kind and these
// words, and sent nothing.
func failed(t testing.TB, kind problem.Kind, words string) func(engine.Result, error) problem.Error {
	return func(res engine.Result, err error) problem.Error {
		t.Helper()
		typed, ok := err.(*problem.Error) //nolint:errorlint // It must be the outermost.
		if !ok || !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
			t.Fatalf("got the error %v, want %q with %q", err, kind, words)
		}
		if len(res.Sent) > 0 {
			t.Errorf("it sent all the same: %s", summary(res))
		}
		return *typed
	}
}

// inline returns a sequenced definition of the role a, from its keys, and of its mirror b.
// Further top-level keys may follow.
func inline(role string, more ...string) *fsmspec.Spec {
	return must(fsmspec.Parse("inline", []byte("protocol: https://example.com/inline/1.0\nsequenced: true\n"+strings.Join(more, "\n")+
		"\nroles:\n  b: {mirror: a}\n  a: {initial: start,\n    "+strings.ReplaceAll(role, "\t", "  ")+"}")))
}
