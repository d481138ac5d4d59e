package message

import (
	"cmp"

	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

func (c *conversion) report() {
	switch {
	case c.m.Dialect != Aries:
		c.reportToV2()
	case !c.fromAries:
		c.reportToAries()
	default:
		return
	}
	c.dropFields(func(name string) bool { return isReportField(name) || isDetail(name) })
}

func (c *conversion) reportToV2() {
	m, r := c.m, c.m.Report
	if m.Type != ReportType && !isGenericReport(m.Type) {
		c.lose("the protocol's own type %s", plain.Quote(string(m.Type)))
	}
	m.Type = ReportType

	scope := r.Scope()
	if !scope.Valid() {
		scope = problem.ScopeProtocol // What a reader makes of a state that it does not know.
	}
	if code := r.Code.Recast(r.Code.Sorter(), scope); code != r.Code {
		c.lose("the spelling of the code: %s is now %s", plain.Quote(string(r.Code)), plain.Quote(string(code)))
		r.Code = code
	}
	r.Comment, r.Args = template(r)
	r.Literal = false
	c.threadToV2(scope)
	c.dropDetails(scope)
}

// threadToV2 puts the thread of the problem in pthid. Beside an Aries thid, pthid
// is either the message at fault or a parent thread; only a scope short of the
// whole protocol calls for the former.
func (c *conversion) threadToV2(scope problem.Scope) {
	m := c.m
	switch {
	case m.Pthid == "":
		m.Thid, m.Pthid = "", m.Thid
	case !c.fromAries || m.Thid == "":
	case m.Thid == m.ID:
		m.Thid = ""
	case scope != problem.ScopeProtocol:
		m.Thid, m.Pthid, m.Ack = "", m.Thid, []string{m.Pthid}
	default:
		if m.Pthid != m.Thid {
			c.lose("the parent thread %s", plain.Quote(m.Pthid))
		}
		m.Thid, m.Pthid = "", m.Thid
	}
}

func (c *conversion) dropDetails(scope problem.Scope) {
	d := c.m.Report.Details
	if d == nil {
		return
	}
	c.m.Report.Details = nil
	inScope := d.Impact == problem.ImpactMessage && scope == problem.ScopeMessage ||
		d.Impact == problem.ImpactThread && scope == problem.ScopeProtocol
	c.loseIf(d.Impact != "" && !inScope, "the impact "+plain.Quote(string(d.Impact)))
	c.loseIf(len(d.Translations) > 0, "the translations of the text")
	c.loseIf(len(d.Items) > 0, "problem_items")
	c.loseIf(len(d.FixHint) > 0, "fix_hint")
	c.loseIf(d.WhoRetries != "", "who_retries")
	c.loseIf(d.Where != problem.Where{}, "where")
	c.loseIf(!d.Noticed.IsZero(), "noticed_time")
	c.loseIf(d.TrackingURI != "", "tracking_uri")
	c.loseIf(len(d.Catalogs) > 0, "the catalogues")
}

// reportToAries leaves the scope in the code and adds no impact, which Credo and
// ACA-Py accept in no common spelling.
func (c *conversion) reportToAries() {
	m, r := c.m, c.m.Report
	if isGenericReport(m.Type) {
		m.Type = AriesReportType
	}
	narrow := r.Scope() != problem.ScopeProtocol
	c.loseIf(r.Code.IsWarning(), "the warning, on agents that take every report as an error")
	c.loseIf(narrow, "the scope, on agents that abandon a thread on every error")
	c.loseIf(len(r.Args) > 0, "the arguments as such, which are now part of the text")
	r.Code = cmp.Or(r.Code, "unspecified") // ACA-Py refuses a report without one.
	r.Comment, r.Args, r.Literal = r.Text(), nil, true

	if m.Pthid != "" && m.Thid != "" && m.Thid != m.Pthid && m.Thid != m.ID {
		c.lose("the report's own thread %s", plain.Quote(m.Thid))
	}
	m.Thid, m.Pthid = cmp.Or(m.Pthid, m.Thid), ""
	if last := len(m.Ack) - 1; last >= 0 && (narrow || m.Thid == "") {
		m.Pthid, m.Ack = m.Ack[last], m.Ack[:last]
	}
}

// isGenericReport reports whether t belongs to no protocol but that of reports.
func isGenericReport(t Type) bool {
	family := t.Protocol().Family()
	return family == ReportType.Protocol().Family() || family == AriesReportType.Protocol().Family()
}
