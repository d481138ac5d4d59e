package problem_test

import (
	"errors"
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
)

func TestEveryHTTPRowHoldsBothWays(t *testing.T) {
	type details = problem.HTTPDetails
	for _, row := range []struct {
		status  int
		details details
		err     problem.Error
	}{
		{400, details{PropertyName: "id", PropertyValue: "7"}, problem.Error{Kind: problem.InvalidHeader, HeaderName: "id", HeaderValue: "7"}},
		{400, details{PropertyName: "id"}, problem.Error{Kind: problem.MissingHeader, HeaderName: "id"}},
		{400, details{}, problem.Error{Kind: problem.InvalidPayload}},
		{408, details{PropertyName: "lock", PropertyValue: "2s"}, problem.Error{Kind: problem.Timeout, TimeoutName: "lock", TimeoutValue: 2 * time.Second}},
		{415, details{PropertyName: "Content-Type", PropertyValue: "a/b"}, problem.Error{Kind: problem.InvalidHeader, HeaderName: "Content-Type", HeaderValue: "a/b"}},
		{500, details{}, problem.Error{Kind: problem.Unknown}},
		{500, details{PropertyName: "trail"}, problem.Error{Kind: problem.InternalLogic, PropertyName: "trail"}},
		{500, details{ApplicationError: true}, problem.Error{Kind: problem.Execution}},
		{500, details{ApplicationError: true, PropertyName: "card"}, problem.Error{Kind: problem.Execution, PropertyName: "card"}},
		{503, details{}, problem.Error{Kind: problem.InvalidState}},
		{503, details{PropertyName: "status", PropertyValue: "reset"}, problem.Error{Kind: problem.InvalidState, PropertyName: "status", PropertyValue: "reset"}},
		{505, details{PropertyName: "version"}, problem.Error{Kind: problem.UnsupportedVersion}},
		{
			505, details{PropertyName: "version", PropertyValue: "3.0", SupportedMajors: []int{1}},
			problem.Error{Kind: problem.UnsupportedVersion, ProtocolVersion: "3.0", SupportedMajors: []int{1}},
		},
	} {
		if status, details := row.err.HTTPStatus(), row.err.HTTPDetails(); status != row.status || !reflect.DeepEqual(details, row.details) {
			t.Errorf("%s gives %d %+v; want %d %+v", row.err.Kind, status, details, row.status, row.details)
		}
		row.err.Remote, row.err.Text = true, fmt.Sprint("HTTP status ", row.status)
		if got := problem.FromHTTP(row.status, row.details); !reflect.DeepEqual(got, &row.err) {
			t.Errorf("%d %+v gives %#v", row.status, row.details, got)
		}
	}
}

func TestAKindSurvivesHTTPWithoutItsFields(t *testing.T) {
	for _, kind := range allKinds {
		sent, want := &problem.Error{Kind: kind}, kind
		if kind == problem.Cancellation || kind == problem.InvalidConfiguration {
			want = problem.Unknown
		}
		if got := problem.FromHTTP(sent.HTTPStatus(), sent.HTTPDetails()); !errors.Is(got, want) {
			t.Errorf("%s comes back as %v; want %s", kind, got, want)
		}
	}
}

func TestOnlySuccessIsNoError(t *testing.T) {
	for status, want := range map[int]error{
		200: nil, 202: nil, 204: nil,
		-200: problem.Unknown, 0: problem.Unknown, 199: problem.Unknown, 302: problem.Unknown, 404: problem.Unknown,
	} {
		if got := problem.FromHTTP(status, problem.HTTPDetails{ApplicationError: true}); !errors.Is(got, want) {
			t.Errorf("%d gives %v; want %v", status, got, want)
		}
	}
}

func TestAnHTTPTimeoutMayBeInISO8601(t *testing.T) {
	err, _ := errors.AsType[*problem.Error](problem.FromHTTP(408, problem.HTTPDetails{PropertyName: "lock", PropertyValue: "PT1M30S"}))
	if err.TimeoutValue != 90*time.Second {
		t.Errorf("got %v", err.TimeoutValue)
	}
}

func ExampleFromHTTP() {
	failure := &problem.Error{Kind: problem.MissingHeader, HeaderName: "id"}
	status, details := failure.HTTPStatus(), failure.HTTPDetails()

	fmt.Println(problem.FromHTTP(status, details))
	// Output: missing header: HTTP status 400
}
