package fsmspec

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
)

// These bound the size of a thread's record.
const (
	maxErrorsPer = 10_000 // The time of each error inside the window is kept.
	maxHold      = 1024
	maxTrail     = 1024
)

// Validate returns nil if s is a sound definition, and otherwise a
// [*problem.Error] that holds every fault as [problem.Faults]. It changes nothing:
// a zero field stands for its default.
func (s *Spec) Validate() error {
	return s.validate(new(doc.File))
}

// validate adds the faults of s to those of the file that it was read from.
func (s *Spec) validate(file *doc.File) error {
	top := place{source: file.Root()}
	if s == nil {
		top.faultf("the definition is nil")
		return file.Err()
	}
	s.checkProtocol(top.key("protocol"))
	s.checkSettings(top)
	s.checkResend(top)
	if !s.checkExpandedSize(top) {
		return file.Err()
	}

	spell, expanded := new(speller), s.Expanded()
	var roles []*roleCheck
	for _, name := range inOrder(top.key("roles"), s.Roles) {
		roles = append(roles, newRoleCheck(top.role(name), name, s, expanded.Roles[name], spell))
	}
	if s.checkRoleCount(top); len(roles) == 2 {
		roles[0].meet(roles[1])
		roles[1].meet(roles[0])
	}
	known := namesIn(expanded, roles, spell)
	s.checkRules(top.key("problems"), known)
	s.checkCodes(top.key("codes"), known)
	s.checkSendAgain(top.key("send_again"))
	s.checkWins(top, known)
	s.checkAccept(top.key("accept"), known)
	expanded.checkMessages(top.key("messages"), known)
	for _, role := range roles {
		role.check(known)
	}
	return file.Err()
}

func (s *Spec) checkRoleCount(top place) {
	if n := len(s.Roles); n == 0 {
		top.key("roles").faultf("roles is missing or empty; want one or two")
	} else if n > 2 {
		top.key("roles").faultf("there are %d roles; want one or two", n)
	}
}

func (s *Spec) checkProtocol(at place) {
	const example = "https://example.com/chess/1.0"
	uri := string(s.Protocol)
	switch _, versioned := s.Protocol.Major(); {
	case uri == "":
		at.faultf("protocol is missing; want a URI that ends in a version, such as %s", example)
	case strings.ContainsFunc(uri, isBlank):
		at.faultf("protocol %s has a space or control character", plain.Quote(uri))
	case !versioned:
		at.faultf("protocol %s is no URI that ends in a version, such as %s", plain.Quote(uri), example)
	}
}

func (s *Spec) checkSettings(top place) {
	if !s.Dialect.Valid() {
		top.key("dialect").faultf("dialect is %s; want didcomm-v2, aries or iden3", plain.Quote(string(s.Dialect)))
	}
	if end := s.OnProtocolError; end != "" && end != Reset && end != Abandon {
		top.key("on_protocol_error").faultf("on_protocol_error is %s; want reset or abandon", plain.Quote(string(end)))
	}
	if s.EveryErrorEnds && s.OnProtocolError == Reset {
		top.key("every_error_ends").faultf("every_error_ends abandons the thread, but on_protocol_error is reset; leave one out")
	}

	if t := s.ReportType; t != "" && (!message.Type(t).IsReport() || strings.ContainsFunc(t, isBlank) || t[0] == '/') {
		top.key("report_type").faultf("report_type is %s; want problem-report, in any spelling, or a URI that ends in it", plain.Quote(t))
	}

	limit := top.key("max_errors").called("max_errors")
	checkSign(limit, "count", s.MaxErrors.Count)
	checkSign(limit, "per", s.MaxErrors.Per)
	checkSign(limit, "in_a_row", s.MaxErrors.InARow)
	if s.MaxErrors.Per > 0 && s.MaxErrors.Count > maxErrorsPer {
		limit.key("count").faultf("count is %d; with per, want at most %d", s.MaxErrors.Count, maxErrorsPer)
	}

	hold := top.key("hold").called("hold")
	checkCount(hold, "count", s.Hold.Count, maxHold)
	checkSign(hold, "for", s.Hold.For)
	checkCount(top, "trail", s.Trail, maxTrail)
}

func (s *Spec) checkResend(top place) {
	at := top.key("resend").called("resend")
	checkSign(at, "after", s.Resend.After)
	checkSign(at, "for", s.Resend.For)
	switch lasts := s.Resend.Lasts(); {
	case s.Resend.After == 0 && (s.Resend.For != 0 || at.source.Exists()):
		at.key("after").faultf("after is missing; want when to send the first copy")
	case s.Resend.After > 0 && !s.Sequenced && !top.key("sequenced").source.Unreadable():
		at.faultf("it needs sequenced: true, since only order headers show what the peer has")
	case lasts > 0 && s.Resend.After >= lasts:
		at.key("after").faultf("after must be less than for, which is %s, or nothing is sent again", doc.FormatDuration(lasts))
	}
}

func checkSign[N int | time.Duration](in place, key string, n N) {
	if n < 0 {
		in.key(key).faultf("%s is %v; it cannot be negative", key, n)
	}
}

func checkCount(in place, key string, n, most int) {
	checkSign(in, key, n)
	if n > most {
		in.key(key).faultf("%s is %d; want at most %d", key, n, most)
	}
}

func (s *Spec) checkRules(list place, known *knownNames) {
	first := map[string]int{}
	for i, rule := range s.Problems {
		at := list.item(i).called(fmt.Sprintf("problems rule %d", i+1))
		prefix := strings.ToLower(strings.TrimSuffix(rule.Code, "."))
		if earlier, taken := first[prefix]; rule.Code == "" {
			at.key("code").faultf("code is missing; want a prefix such as w.m.req")
		} else if taken {
			at.key("code").faultf("code %s already has rule %d", plain.Quote(rule.Code), earlier+1)
		} else if checkRuleField(at.key("code"), policy.Rule{Code: rule.Code}) {
			first[prefix] = i
		}
		checkRuleField(at.key("then"), policy.Rule{Code: "*", Then: rule.Then})
		checkRuleField(at.key("after"), policy.Rule{Code: "*", After: rule.After})
		known.checkScope(at.key("scope"), rule.Scope)
	}
}

// checkRuleField takes a rule with one field in doubt, since [policy.Rule.Validate]
// stops at its first fault.
func checkRuleField(at place, rule policy.Rule) bool {
	err, faulty := errors.AsType[*problem.Error](rule.Validate())
	if faulty {
		at.faultf("%s", err.Text)
	}
	return !faulty
}
