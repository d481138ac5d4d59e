package message_test

import (
	"fmt"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/message"
)

// v2 returns a v2 report with further headers, each of which ends in a comma.
func v2(headers, body string) string {
	return fmt.Sprintf(`{"id":"r","type":%q,%s"body":%s}`, message.ReportType, headers, body)
}

// aries returns an Aries report on the thread t.
func aries(fields string) string {
	return fmt.Sprintf(`{"@type":%q,"@id":"r","~thread":{"thid":"t"},%s}`, message.AriesReportType, fields)
}

// order returns an ordinary v2 message with further headers.
func order(headers string) string {
	return `{"id":"m","type":"https://shop.example/sale/1.0/order",` + headers + `}`
}

func decode(t testing.TB, plaintext string) *message.Message {
	t.Helper()
	m, err := message.Decode([]byte(plaintext), message.Limits{})
	if err != nil {
		t.Fatalf("%v\nin %.400s", err, plaintext)
	}
	return m
}

func encode(t testing.TB, m *message.Message) string {
	t.Helper()
	plaintext, err := m.Encode(message.Limits{})
	if err != nil {
		t.Fatalf("%v\nin %.400s", err, m.Plaintext)
	}
	return string(plaintext)
}

func same[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func mentions(t testing.TB, lines []string, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(lines, "\n"), want) {
		t.Errorf("no %q in %q", want, lines)
	}
}

func TestTypesMatchInEverySpelling(t *testing.T) {
	for _, spelling := range []message.Type{
		"https://didcomm.org/book-loan/1.0/problem-report",
		"https://DIDComm.org/Book_Loan/1.4/problem_report",
		"did:sov:123;spec/bookloan/1/ProblemReport",
	} {
		major, versioned := spelling.Protocol().Major()
		same(t, string(spelling), []any{spelling.Protocol().Family(), major, versioned, spelling.IsReport()},
			[]any{"https://didcomm.org/bookloan", 1, true, true})
	}
	same(t, "another name", message.Type("https://a.example/b/1.0/problem-report-ack").IsReport(), false)
}

func TestAMessageIsAJSONValue(t *testing.T) {
	written := order(`"body":{"n":1}`)
	var m message.Message
	if err := message.JSON(written).Decode(&m); err != nil {
		t.Fatal(err)
	}
	again, err := message.Marshal(&m)
	same(t, "marshalled", []any{string(again), m.Body, err}, []any{written, message.JSON(`{"n":1}`), nil})
}

func TestAnOrdinaryMessageAllocatesLittle(t *testing.T) {
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector empties the pools of the JSON library")
	}
	plaintext := []byte(order(`"typ":"application/didcomm-plain+json","thid":"t","from":"did:a:1","to":["did:a:2"],"created_time":5,` +
		`"sender_order":2,"received_orders":[{"id":"did:a:2","last":1,"gaps":[]}],"body":{"n":1}`))
	m := decode(t, string(plaintext))
	decoding := testing.AllocsPerRun(100, func() { _, _ = message.Decode(plaintext, message.Limits{}) })
	encoding := testing.AllocsPerRun(100, func() { _, _ = m.Encode(message.Limits{}) })
	if decoding > 4 || encoding > 2 {
		t.Errorf("%v allocations to decode and %v to encode", decoding, encoding)
	}
}
