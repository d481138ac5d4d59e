package message_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

func corpus(t *testing.T, name string) []string {
	t.Helper()
	dir := os.Getenv("PARLEY_CORPUS")
	if dir == "" {
		t.Skip("set PARLEY_CORPUS to a directory with reports.jsonl and codes.tsv from other implementations")
	}
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(strings.ReplaceAll(string(text), "\r\n", "\n")), "\n")
}

func TestCorpusReports(t *testing.T) {
	for _, line := range corpus(t, "reports.jsonl") {
		var entry struct {
			Name, Dialect string
			Message       message.JSON
			Expect        struct{ Code, Text, Thread string }
		}
		if err := message.JSON(line).Decode(&entry); err != nil {
			t.Fatal(err)
		}
		t.Run(entry.Name, func(t *testing.T) {
			m, want := decode(t, string(entry.Message)), entry.Expect
			same(t, "dialect", string(m.Dialect), strings.TrimSuffix(entry.Dialect, "-v1"))
			same(t, "code", string(m.Report.Code), want.Code)
			same(t, "text", m.Report.Text(), want.Text)
			if want.Thread != "" && want.Thread != m.Thid && want.Thread != m.Pthid {
				t.Errorf("neither %q nor %q is the thread %q", m.Thid, m.Pthid, want.Thread)
			}
			again := decode(t, encode(t, m)).Report
			same(t, "details after a round trip", again.Details, m.Report.Details)
			checkRoundTrip(t, m)
		})
	}
}

func TestCorpusCodes(t *testing.T) {
	for _, line := range corpus(t, "codes.tsv")[1:] {
		columns := strings.Split(line, "\t")
		m := decode(t, encode(t, &message.Message{ID: "r", Type: message.ReportType, Pthid: "t", Report: problem.New(problem.Code(columns[0]))}))
		code := m.Report.Code
		same(t, "code", string(code), columns[0])
		same(t, columns[0]+" has the sorter", string(code.Sorter()), columns[0][:1])
		same(t, columns[0]+" has no departures", len(m.Departures) == 0, code.Validate() == nil)
		// The corpus lets a code go without a scope, or with nothing after its second token.
		if code.Scope() == "" {
			code = problem.Code(columns[0][:2] + "p." + columns[0][2:])
		} else if code.Descriptors() == nil {
			code += ".x"
		}
		same(t, columns[0]+" fits the grammar", code.Validate() == nil, columns[2] == "yes")
	}
}
