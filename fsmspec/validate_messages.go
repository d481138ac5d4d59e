package fsmspec

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
)

func (s *Spec) checkMessages(list place, known *knownNames) {
	used := s.MessageNames()
	meanings := map[string]string{}
	for _, name := range used {
		if _, declared := s.Messages[name]; !declared {
			meanings[meaning(s.Protocol.Type(name), Message{})] = name
		}
	}
	for _, name := range inOrder(list, s.Messages) {
		at, declared := list.key(name).called("message "+plain.Quote(name)), s.Messages[name]
		if _, isUsed := slices.BinarySearch(used, name); !isUsed && known.complete {
			at.faultf("no state sends or receives it%s", known.hint(name, used))
		}
		if way := declared.Thread; way != "" && way != ByPthid && way != AsChild {
			at.key("thread").faultf("thread is %s; want pthid or child, or leave it out for thid", plain.Quote(string(way)))
		}
		for _, field := range inOrder(at.key("when"), declared.When) {
			if err := jsonx.Check([]byte(declared.When[field]), 64); err != nil {
				at.key("when").key(field).faultf("when: the value of %s is not JSON: %v", plain.Quote(field), err)
			}
		}
		for i, written := range append([]string{cmp.Or(declared.Type, name)}, declared.Also...) {
			where := at.key("type")
			if i > 0 {
				where = at.key("also").item(i - 1)
			}
			t := ident.Resolve[message.Type](s.Protocol, written)
			_, versioned := t.Protocol().Major()
			switch other := meanings[meaning(t, declared)]; {
			case strings.ContainsFunc(written, isBlank) || ident.FoldName(t.Name()) == "" || !versioned && t.Protocol() != s.Protocol:
				where.faultf("%s is neither a name nor a URI that ends in a version and a name", plain.Quote(written))
			case t.IsReport():
				where.faultf("%s is a problem report, which every state handles; see report_type", plain.Quote(written))
			case other != "" && other != name:
				where.faultf("nothing tells it from %s; give one of them a when", plain.Quote(other))
			}
			meanings[meaning(t, declared)] = name
		}
	}
}

// meaning is the same for two names that would match just the same messages.
func meaning(t message.Type, declared Message) string {
	when := map[string]string{}
	for field, value := range declared.When {
		when[field] = jsonx.Canonical(string(value))
	}
	major, _ := t.Protocol().Major()
	version := strconv.Itoa(major)
	if major == 0 { // Below 1.0 each minor version is its own.
		version = t.Protocol().Version()
	}
	return fmt.Sprintf("%q %s %q %q %t", t.Protocol().Family(), version, ident.FoldName(t.Name()), when, declared.PleaseAck)
}
