package problem_test

import (
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
)

var allKinds = []problem.Kind{
	problem.MissingHeader, problem.InvalidHeader, problem.InvalidPayload, problem.Timeout,
	problem.Cancellation, problem.InvalidConfiguration, problem.InvalidState, problem.InternalLogic,
	problem.Unknown, problem.Execution, problem.Transport, problem.UnsupportedVersion,
}

func TestEachKindHasItsOwnCodeAndComesBack(t *testing.T) {
	comments := map[string]bool{"": true}
	for _, kind := range allKinds {
		code := kind.Code()
		if err := code.Validate(); err != nil || comments[code.Comment()] {
			t.Errorf("%s: %s has the comment %q and the error %v", kind, code, code.Comment(), err)
		}
		comments[code.Comment()] = true
		for _, c := range []problem.Code{code, code.Recast(problem.SorterWarning, "some-state")} {
			if got := c.Kind(); got != kind {
				t.Errorf("%s is of kind %s; want %s", c, got, kind)
			}
		}
	}
}

func TestAnyCodeHasAKind(t *testing.T) {
	for code, want := range map[problem.Code]problem.Kind{
		problem.Expired:             problem.Timeout,
		problem.UnexpectedMessage:   problem.InvalidState,
		problem.TooManyThreads:      problem.InvalidState,
		problem.InvalidBody:         problem.InvalidPayload,
		problem.UnsupportedProtocol: problem.InvalidHeader,
		"e.xfer.down":               problem.Transport,
		"w.m.REQ.Time":              problem.Timeout,
		"e.p.req.timely":            problem.InvalidState,
		"e.p.me.disk":               problem.Unknown,
		"e.p.trust.crypto":          problem.Execution,
		"e.pay.payment-failed":      problem.Execution,
		"request_not_accepted":      problem.Execution,
		"":                          problem.Execution,
	} {
		if got := code.Kind(); got != want {
			t.Errorf("%q is of kind %s; want %s", code, got, want)
		}
	}
}

func TestReportOfKeepsAHandlersReport(t *testing.T) {
	report := problem.New("e.m.invalid-move", "e5")
	for _, err := range []error{report, fmt.Errorf("move: %w", report), &problem.Error{Kind: problem.Execution, Err: report}} {
		if got := problem.ReportOf(err); got != report {
			t.Errorf("%v gives %v", err, got)
		}
	}
	if got := problem.ReportOf(nil); got != nil {
		t.Errorf("nil gives %v", got)
	}
}

func TestReportOfLeaksNoText(t *testing.T) {
	const secret = "hunter2"
	theirs := problem.New("e.p.xfer.down", secret).Remote()
	errs := map[error]problem.Code{
		errors.New(secret):                            "e.p.me",
		(*problem.Report)(nil):                        "e.p.me",
		&problem.Error{Kind: secret}:                  "e.p.me",
		fmt.Errorf("%s: %w", secret, io.EOF):          "e.p.me",
		fmt.Errorf("%s: %w", secret, problem.Timeout): problem.Timeout.Code(),
		theirs: "e.p.xfer",
		&problem.Error{Kind: problem.Execution, Err: theirs}: problem.Execution.Code(),
	}
	for _, kind := range allKinds {
		errs[&problem.Error{
			Kind: kind, Text: secret, Err: errors.New(secret),
			HeaderValue: secret, PropertyName: secret, PropertyValue: secret, CommandName: secret,
		}] = kind.Code()
	}
	for err, want := range errs {
		if got := problem.ReportOf(err); got.Code != want || strings.Contains(fmt.Sprintf("%#v", got), secret) {
			t.Errorf("got %#v; want %s and no secret", got, want)
		}
	}
}

func TestSupplementaryFieldsCrossInAReport(t *testing.T) {
	for _, sent := range []problem.Error{
		{Kind: problem.MissingHeader, HeaderName: "id"},
		{Kind: problem.InvalidHeader},
		{Kind: problem.Timeout, TimeoutName: "lock", TimeoutValue: 90 * time.Second},
		{Kind: problem.Timeout},
		{Kind: problem.UnsupportedVersion, ProtocolVersion: "3.0", SupportedMajors: []int{1, 2}},
		{Kind: problem.UnsupportedVersion},
	} {
		report, want := problem.ReportOf(&sent), sent
		want.Remote, want.Err = true, report
		if got := report.Remote(); !reflect.DeepEqual(*got, want) {
			t.Errorf("got %#v\nwant %#v", *got, want)
		}
	}
}

func TestRemoteReadsOnlyTheArgumentsThatItKnows(t *testing.T) {
	for report, want := range map[*problem.Report]problem.Error{
		problem.New(problem.UnsupportedMajor):                   {Kind: problem.UnsupportedVersion},
		problem.New(problem.UnsupportedMajor, "?", "x,-1,2, 2"): {Kind: problem.UnsupportedVersion, SupportedMajors: []int{2}},
		problem.New(problem.UnsupportedProtocol, "t"):           {Kind: problem.InvalidHeader, HeaderName: "type", HeaderValue: "t"},
		problem.New(problem.UnexpectedMessage, "pay", "start"):  {Kind: problem.InvalidState, CommandName: "pay"},
		problem.New(problem.NoResponse, "noon"):                 {Kind: problem.Timeout, TimeoutName: "response"},
		problem.New("e.p.req.time.other", "a", "1s"):            {Kind: problem.Timeout},
	} {
		want.Remote, want.Err = true, report
		if got := report.Remote(); !reflect.DeepEqual(*got, want) {
			t.Errorf("%v: got %#v", report, *got)
		}
	}
}

func ExampleReportOf() {
	fmt.Println(problem.ReportOf(errors.New("password rejected by the database")))
	fmt.Println(problem.ReportOf(&problem.Error{Kind: problem.MissingHeader, HeaderName: "thid"}))
	// Output:
	// e.p.me
	// e.m.msg.missing-header: thid
}

func ExampleReport_Remote() {
	err := problem.New(problem.UnsupportedMajor, "3.0", "1, 2").Remote()
	fmt.Println(errors.Is(err, problem.UnsupportedVersion), err.Remote, err.SupportedMajors)
	// Output: true true [1 2]
}
