package step

import (
	"cmp"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/interpolate"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/keeps"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/problem/catalog"
)

// outgoing returns the code to write for a report of ours, and the scope to apply.
// Aries agents abandon on any error, so there it is p unless the definition says otherwise (rule 15).
func (r *run) outgoing(report *problem.Report) (problem.Code, problem.Scope) {
	code := report.Code
	switch {
	case r.declares(code):
		return code, r.scopeOf(report)
	case r.ends(code) && !code.IsFlat():
		return code.Recast(problem.SorterError, problem.ScopeProtocol), problem.ScopeProtocol
	case r.ends(code):
		return code, problem.ScopeProtocol
	case r.t.Dialect != message.Aries || code.IsWarning():
		return code, code.Scope()
	}
	scope := cmp.Or(r.scopeByRule(code), problem.ScopeProtocol)
	switch {
	case code.IsFlat():
		return code, scope
	case scope != problem.ScopeProtocol && code.Scope() == problem.ScopeProtocol:
		return code, problem.ScopeProtocol // A rule narrows nothing that asks for the whole.
	}
	return code.Recast(problem.SorterError, scope), scope
}

// sendError sends an error, and notes its order for what may cross it (rule 12).
func (r *run) sendError(report *problem.Report, scope problem.Scope, why reason) (*message.Message, error) {
	m, err := r.sendReport(report, why)
	if err != nil {
		return nil, err
	}
	r.mark(m.ID, record.OurOther)
	orders := &r.t.Orders
	if scope != problem.ScopeMessage || why.answers != nil || why.moves {
		orders.Voiding = m.Order
	}
	if scope == problem.ScopeProtocol {
		orders.Whole = m.Order
	} else {
		orders.Partial = m.Order
	}
	return m, nil
}

// sendReport writes a report in the thread's dialect (rules 5, 15 and 16).
func (r *run) sendReport(report *problem.Report, why reason) (*message.Message, error) {
	t := r.t
	wire := *report
	var scope problem.Scope
	wire.Code, scope = r.outgoing(report)
	r.addComment(&wire)
	if earlier := r.stateOnTheWire(string(scope)); scope.IsState() && earlier != string(scope) && !r.declares(wire.Code) && !wire.Code.IsFlat() {
		wire.Code = wire.Code.Recast(wire.Code.Sorter(), problem.Scope(earlier))
	}

	m := r.compose(cmp.Or(r.settings().ReportType, defaultReportType(t.Dialect)), "")
	if t.Dialect == message.Aries {
		r.threadAries(m, scope, why)
	} else {
		if m.Pthid = t.WireID(); why.ack != "" {
			m.Ack = []string{why.ack}
			r.owedAck = slices.DeleteFunc(r.owedAck, func(id string) bool { return id == why.ack })
		}
		if why.answers != nil {
			m.Thid = why.answers.ThreadID()
		}
	}
	switch {
	case wire.Code.IsWarning():
	case scope == problem.ScopeProtocol && (t.HasPoint() || why.disputes):
		AddKeeps(m, r.keptAtPoint())
	case scope.IsState() && why.withdraws:
		AddKeeps(m, keeps.Header{State: r.stateOnTheWire(t.State), Digest: t.Standing().Digest})
	}
	if wire.PleaseAck {
		m.PleaseAck = []string{""}
	}
	if m.AcceptLang = wire.AcceptLang; len(m.AcceptLang) == 0 && isBadLang(report.Code) {
		m.AcceptLang = r.env.Langs
	}
	wire.Pthid, wire.Ack, m.Report = m.Pthid, m.Ack, &wire
	r.number(m)
	if err := r.post(m); err != nil {
		return nil, err
	}
	r.keepSent(m)
	return m, nil
}

// stateOnTheWire returns the name by which the peer's version of the protocol knows a state of ours.
func (r *run) stateOnTheWire(state string) string {
	if r.p == nil {
		return state
	}
	return r.p.NameIn(cmp.Or(r.t.PeerProtocol, r.t.Protocol), state)
}

// threadAries says what an Aries report is about. Its pthid is the thread's parent, which
// agents check (RFC 0434), or else the message at fault (RFC 0035). Where there are both, the
// message is named in a further part of ~thread.
func (r *run) threadAries(m *message.Message, scope problem.Scope, why reason) {
	m.Thid, m.Pthid = r.t.WireID(), cmp.Or(why.parent, r.t.ParentWireID())
	switch {
	case scope == problem.ScopeProtocol || why.ack == "":
	case m.Pthid == "":
		m.Pthid = why.ack
	default:
		w := jsonx.Writer("{")
		w.String("about", why.ack)
		m.Headers = map[string]message.JSON{"~thread": message.JSON(w) + "}"}
	}
}

// aboutOf returns the message that an Aries report names beside its thread's parent, or "".
func aboutOf(m *message.Message) string {
	if id, _ := jsonx.String(jsonx.Member(string(m.Headers["~thread"]), "about")); ident.Valid(id) {
		return id
	}
	return ""
}

// addComment gives a report its code's fixed comment, in the peer's language if we have it.
func (r *run) addComment(report *problem.Report) {
	if report.Comment != "" {
		return
	}
	entry, known := r.comment(report.Code)
	if report.Comment = entry.Comment; known && (entry.Lang != "en" || len(r.t.AcceptLang) > 0) {
		report.Lang = entry.Lang
	}
	if r.t.Dialect != message.Aries {
		return
	}
	// Aries agents show description.en, and have no place for arguments.
	english, _ := r.env.Catalog.Lookup(report.Code, "en")
	english.Comment = cmp.Or(english.Comment, string(report.Code))
	details := *cmp.Or(report.Details, &problem.Details{})
	if !known {
		report.Comment = english.Comment
	} else if entry.Lang != "en" && details.Translations == nil {
		details.Translations = map[string]string{"en": interpolate.Text(english.Comment, report.Args)}
	}
	if entry.FixHint != "" && details.FixHint == nil {
		details.FixHint = map[string]string{entry.Lang: entry.FixHint}
	}
	report.Details = &details
}

func (r *run) comment(code problem.Code) (catalog.Entry, bool) {
	return r.env.Catalog.Lookup(code, slices.Concat(r.t.AcceptLang, r.env.Langs)...)
}

func defaultReportType(dialect message.Dialect) message.Type {
	if dialect == message.Aries {
		return message.AriesReportType
	}
	return message.ReportType
}
