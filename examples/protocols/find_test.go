package protocols_test

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/examples/protocols"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

func find(t *testing.T, uri message.Protocol) *fsmspec.Spec {
	t.Helper()
	spec, err := protocols.Find(uri)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestEveryListedURIIsFound(t *testing.T) {
	for _, uri := range protocols.URIs() {
		if got := find(t, uri).Protocol; got != uri {
			t.Errorf("%s gives %s", uri, got)
		}
	}
}

func TestFindMatchesAsTheEngineDoes(t *testing.T) {
	for uri, want := range map[message.Protocol]message.Protocol{
		"HTTPS://DIDComm.org/Message_Pickup/2.0":                             "https://didcomm.org/messagepickup/2.0",
		"https://didcomm.org/messagepickup/3.7":                              "https://didcomm.org/messagepickup/3.0",
		"https://didcomm.org/out-of-band/1.0":                                "https://didcomm.org/out-of-band/1.1",
		"did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/connections/1.0":                "https://didcomm.org/connections/1.0",
		"https://didcomm.org/tic-tac-toe/1.0":                                "did:sov:SLfEi9esrjzybysFxQZbfq;spec/tictactoe/1.0",
		message.Type("https://didcomm.org/did-rotate/1.0/rotate").Protocol(): "https://didcomm.org/did-rotate/1.0",
	} {
		if got := find(t, uri).Protocol; got != want {
			t.Errorf("%s gives %s, want %s", uri, got, want)
		}
	}
}

func TestAnUnknownURIIsATypedError(t *testing.T) {
	for _, uri := range []message.Protocol{
		"", "/", "connections", "https://didcomm.org/connections", "https://didcomm.org/connections/one",
		"https://example.com/connections/1.0", "https://didcomm.org/connections/1.0/request",
		"https://didcomm.org/shorten-url/1.0", "\x1b[2J/1.0",
	} {
		spec, err := protocols.Find(uri)
		failure, typed := errors.AsType[*problem.Error](err)
		if spec != nil || !typed || failure.Kind != problem.InvalidConfiguration || strings.Contains(err.Error(), "\x1b") {
			t.Errorf("%q gives %v and the error %q", uri, spec, err)
		}
	}
}

func TestAnUnknownVersionListsTheKnownOnes(t *testing.T) {
	_, err := protocols.Find("https://didcomm.org/messagepickup/4.0")
	failure, typed := errors.AsType[*problem.Error](err)
	if !typed || failure.Kind != problem.UnsupportedVersion || failure.ProtocolVersion != "4.0" || !slices.Equal(failure.SupportedMajors, []int{2, 3}) {
		t.Errorf("got %#v", err)
	}
}

func TestFindGivesWhatTheNamedFunctionsGive(t *testing.T) {
	for _, spec := range []*fsmspec.Spec{
		protocols.IssueCredential2(), protocols.IssueCredential3(), protocols.PresentProof2(), protocols.DIDExchange1(), protocols.TrustPing2(),
	} {
		if !reflect.DeepEqual(find(t, spec.Protocol), spec) {
			t.Errorf("%s differs", spec.Protocol)
		}
	}
}

func TestEachCallGivesANewCopy(t *testing.T) {
	const uri = "https://didcomm.org/trust-ping/2.0"
	clear(protocols.TrustPing2().Roles)
	clear(find(t, uri).Roles)
	clear(protocols.URIs())
	if len(protocols.TrustPing2().Roles) != 2 || len(find(t, uri).Roles) != 2 || !slices.Contains(protocols.URIs(), uri) {
		t.Error("a change to one copy shows in the next")
	}
}
