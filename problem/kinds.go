package problem

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/plain"
)

// kindCodes gives each kind its code. No two have the same descriptors.
var kindCodes = map[Kind]Code{
	MissingHeader:        "e.m.msg.missing-header",
	InvalidHeader:        "e.m.msg.invalid-header",
	InvalidPayload:       "e.m.msg.invalid-payload",
	Timeout:              "e.p.req.time.timeout",
	Cancellation:         "e.p.me.cancelled",
	InvalidConfiguration: "e.p.me.invalid-configuration",
	InvalidState:         "e.m.req.invalid-state",
	InternalLogic:        "e.p.me.internal-logic",
	Unknown:              "e.p.me",
	Execution:            "e.p.me.execution-failed",
	Transport:            "e.p.xfer",
	UnsupportedVersion:   UnsupportedMajor,
}

// prefixKinds maps descriptors to the kind of the codes that begin with them.
var prefixKinds = func() map[string]Kind {
	kinds := map[string]Kind{
		"msg":                      InvalidPayload,
		"msg.unsupported-protocol": InvalidHeader,
		"me.res":                   InvalidState,
		"req":                      InvalidState,
		"req.time":                 Timeout,
	}
	for kind, code := range kindCodes {
		kinds[code.topic()] = kind
	}
	return kinds
}()

// Code returns the problem code that tells a peer of an error of this kind. A
// Kind that is none of the twelve has the code of [Unknown].
func (k Kind) Code() Code {
	return cmp.Or(kindCodes[k], kindCodes[Unknown])
}

// Kind classifies a code by the longest known prefix of its descriptors,
// whatever its sorter and scope. It is the inverse of [Kind.Code]. A code that
// fits no other kind is a refusal by the peer's application, and so [Execution].
func (c Code) Kind() Kind {
	kind, longest, topic := Execution, 0, c.topic()+"."
	for prefix, k := range prefixKinds {
		if len(prefix) > longest && strings.HasPrefix(topic, prefix+".") {
			kind, longest = k, len(prefix)
		}
	}
	return kind
}

// topic returns the code's descriptors in lower case.
func (c Code) topic() string {
	_, descriptors := c.split()
	return strings.ToLower(descriptors)
}

// ReportOf returns the report that tells a peer of err, or nil if err is nil.
//
// A [*Report] that err is or wraps comes back as it is, unless it is the cause
// of a remote error: what one peer told us is not passed on to another. An
// [*Error] or a [Kind] gives the kind's code, and as arguments no more than a
// header's name, a timeout's name and length, or versions. Any other error
// gives "e.p.me". The text of a Go error never gets into the report.
func ReportOf(err error) *Report {
	if err == nil {
		return nil
	}
	if report, _ := errors.AsType[*Report](err); report != nil && !isRemote(err) {
		return report
	}
	if e, _ := errors.AsType[*Error](err); e != nil {
		return New(e.Kind.Code(), e.safeArgs()...)
	}
	kind, _ := errors.AsType[Kind](err)
	return New(kind.Code())
}

// isRemote reports whether err is or wraps a remote error.
func isRemote(err error) bool {
	e, _ := errors.AsType[*Error](err)
	return e != nil && (e.Remote || isRemote(e.Err))
}

// safeArgs returns the arguments of the code of e's kind.
func (e *Error) safeArgs() []string {
	switch e.Kind {
	case MissingHeader, InvalidHeader:
		return []string{stated(e.HeaderName)}
	case Timeout:
		return []string{stated(e.TimeoutName), stated(durationText(e.TimeoutValue))}
	case UnsupportedVersion:
		majors := make([]string, len(e.SupportedMajors))
		for i, major := range e.SupportedMajors {
			majors[i] = strconv.Itoa(major)
		}
		return []string{stated(e.ProtocolVersion), cmp.Or(strings.Join(majors, ", "), unstated)}
	}
	return nil
}

// Remote returns a received report as an error that the other party detected,
// with r as its cause. Where the code is one of Parley's own, the arguments fill
// the error's supplementary fields.
func (r *Report) Remote() *Error {
	e := &Error{Kind: r.Code.Kind(), Remote: true, Err: r}
	var args [2]string
	copy(args[:], r.Args)
	first, second := known(args[0]), known(args[1])

	switch r.Code.topic() {
	case MissingHeader.Code().topic(), InvalidHeader.Code().topic():
		e.HeaderName = first
	case Timeout.Code().topic():
		e.TimeoutName, e.TimeoutValue = first, parseDuration(second)
	case UnsupportedMajor.topic():
		e.ProtocolVersion, e.SupportedMajors = first, parseMajors(second)
	case UnsupportedProtocol.topic():
		e.HeaderName, e.HeaderValue = "type", first
	case UnexpectedMessage.topic(), InvalidBody.topic():
		e.CommandName = first
	case NoResponse.topic():
		e.TimeoutName = "response"
	case Expired.topic():
		e.TimeoutName = "expires_time"
	}
	return e
}

// unstated stands on the wire for a field that must be there and is empty.
const unstated = "?"

// maxField is the most bytes of an error's field that go on the wire.
const maxField = 256

// stated returns a field as it goes on the wire.
func stated(field string) string {
	return cmp.Or(plain.Cut(field, maxField), unstated)
}

// known is the inverse of stated.
func known(field string) string {
	if field == unstated {
		return ""
	}
	return field
}

func durationText(d time.Duration) string {
	if d <= 0 {
		return ""
	}
	return d.String()
}

// parseDuration reads "1m30s", or ISO 8601's "PT1M30S". Anything else gives 0.
func parseDuration(text string) time.Duration {
	d, _ := time.ParseDuration(strings.TrimPrefix(strings.ToLower(text), "pt"))
	return max(d, 0)
}

// parseMajors returns the numbers in a list such as "1, 2", up to a bound that
// no honest list reaches.
func parseMajors(list string) []int {
	const most = 64
	var majors []int
	for field := range strings.SplitSeq(list, ",") {
		major, err := strconv.Atoi(strings.TrimSpace(field))
		if err == nil && major >= 0 && len(majors) < most && !slices.Contains(majors, major) {
			majors = append(majors, major)
		}
	}
	return majors
}
