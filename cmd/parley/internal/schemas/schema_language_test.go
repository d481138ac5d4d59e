package schemas

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/gendef"
)

func TestTheSchemaAndTheLoaderAgreeOnEditsOfARichDefinition(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(root, "fsmspec", "testdata", "language.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	const ownStates = "ordered: {timeout: {after: 1h, then: e.did.unresolvable}}"
	schema := schemaOf(t, "definition")
	for valid, edits := range map[bool][][2]string{
		true: {
			{"", ""},
			{"mirror: buyer", "like: buyer"},
			{"mirror: buyer", "mirror: buyer\n    initial: start\n    any: {ignore: [order], event: {quit: [done, cancelled]}}"},
			{ownStates, "{}"},
			{ownStates, ""},
			{"sequenced: true\nwins: [cancel]", "wins: []"},
			{"every_error_ends: true", "every_error_ends: true\non_protocol_error: abandon"},
			{"every_error_ends: true", "every_error_ends: false\non_protocol_error: reset"},
			{"out_of_stock: ordered", "out_of_stock: m"},
			{"thread: pthid", "thread: child"},
			{"[done, cancelled]", "[done]"},
			{"role: buyer, state: ordered, message: answer, ", ""},
			{"kind: loss", "kind: dispute"},
			{"ignore: [receipt]", "ignore: [receipt], commits: true"},
			{"wins: [cancel]", "resend: 5m"},
			{"wins: [cancel]", "resend: {after: 5m}"},
			{"wins: [cancel]", "resend: {after: 5m, for: 2d}"},
		},
		false: {
			{"sequenced: true", ""},
			{"sequenced: true", "sequenced: false"},
			{"wins: [cancel]", "wins: cancel"},
			{"sequenced: true\nwins: [cancel]", "resend: 5m"},
			{"wins: [cancel]", "resend: true"},
			{"wins: [cancel]", "resend: 0s"},
			{"wins: [cancel]", "resend: {for: 2d}"},
			{"wins: [cancel]", "resend: {after: 5m, for: 2}"},
			{"ignore: [receipt]", "commits: always"},
			{"every_error_ends: true", "every_error_ends: always"},
			{"every_error_ends: true", "every_error_ends: true\nsend_again: [e.m.busy]"},
			{"every_error_ends: true", "every_error_ends: true\non_protocol_error: reset"},
			{"out_of_stock: ordered", "out of stock: m"},
			{"out_of_stock: ordered", "out_of_stock: req"},
			{"out_of_stock: ordered", `out_of_stock: ""`},
			{"out_of_stock", strings.Repeat("x", 257)},
			{"thread: pthid", "thread: parent"},
			{"except: [start]", "except: start"},
			{"except: [start]", "timeout: 1h"},
			{"[done, cancelled]", "[]"},
			{"[done, cancelled]", "[done, done]"},
			{"[done, cancelled]", "[[done], cancelled]"},
			{"ignore: [receipt]", "ignore: receipt"},
			{"ignore: [receipt]", "ignore: [a/b]"},
			{"mirror: buyer", ""},
			{"mirror: buyer", "mirror: [buyer]"},
			{"mirror: buyer", "mirror: buyer\n    like: buyer"},
			{"mirror: buyer\n    states:\n      " + ownStates, "initial: start\n    states: {}"},
			{"mirror: buyer\n    states:\n      " + ownStates, "initial: start\n    states:"},
			{"kind: loss, ", ""},
			{"kind: loss", "kind: everything"},
			{", reason: The buyer asks again.", ""},
			{"The buyer asks again.", `" "`},
		},
	} {
		for _, edit := range edits {
			before, after, found := strings.Cut(strings.ReplaceAll(string(text), "\r\n", "\n"), edit[0])
			if !found {
				t.Fatalf("the definition has no %q", edit[0])
			}
			path := plant(t, before+edit[1]+after)
			_, byLoader := fsmspec.Load(path)
			if bySchema := validate(t, schema, path); (byLoader == nil) != valid || (bySchema == nil) != valid {
				t.Errorf("%q for %q: want valid to be %t\nloader: %v\nschema: %v", edit[1], edit[0], valid, byLoader, bySchema)
			}
		}
	}
}

func TestGeneratedDefinitionsFitTheSchema(t *testing.T) {
	schema := schemaOf(t, "definition")
	for seed := range uint64(200) {
		text := gendef.Definition(seed, gendef.Options{States: 6})
		if err := validate(t, schema, plant(t, string(text))); err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, text)
		}
	}
}

func TestTheSchemaListsTheKindsOfFindingThatTheLoaderAccepts(t *testing.T) {
	_, err := fsmspec.Parse("f.yaml", []byte(goodDefinition+"accept: [{kind: zzzzzzzz, reason: none}]"))
	match := regexp.MustCompile(`want one of (.*)`).FindStringSubmatch(fmt.Sprint(err))
	if match == nil {
		t.Fatalf("the loader lists no kinds: %v", err)
	}
	var described []string
	for _, kind := range schemaOf(t, "definition").Properties["accept"].Items2020.Ref.Properties["kind"].Enum.Values {
		described = append(described, fmt.Sprint(kind))
	}
	slices.Sort(described)
	if accepted := slices.Sorted(strings.SplitSeq(match[1], ", ")); !slices.Equal(accepted, described) {
		t.Errorf("loader: %v\nschema: %v", accepted, described)
	}
}
