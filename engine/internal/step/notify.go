package step

import (
	"cmp"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Notify tells a third party of a problem on the thread, which stays as it is.
type Notify struct {
	To      string
	Dialect message.Dialect
	Report  *problem.Report
}

func (in Notify) apply(r *run) error {
	t := r.t
	switch {
	case in.Report == nil:
		return fail.Argument("report", "", "the report is nil")
	case !ident.Valid(in.To):
		return BadName("to", in.To)
	case sameParty(in.To, t.Peer):
		return fail.Argument("to", in.To, "%s is the thread's peer, and would act on the report; use Report", plain.Quote(in.To))
	}
	report := *in.Report
	if report.Code.Validate() != nil && !r.declares(report.Code) { // One that the host passes on as a peer wrote it.
		scope := report.Scope()
		if !scope.Valid() {
			scope = problem.ScopeProtocol
		}
		report.Code = report.Code.Recast(report.Code.Sorter(), scope)
	}
	t.Peer, t.Dialect, t.AcceptLang = in.To, cmp.Or(in.Dialect, message.V2), nil
	r.addComment(&report)
	m := r.compose(defaultReportType(t.Dialect), "")
	m.Pthid, m.Report = t.WireID(), &report
	r.noChange(threads.Applied)
	return r.post(m)
}
