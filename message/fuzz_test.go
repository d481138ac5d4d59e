package message_test

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

func FuzzDecode(f *testing.F) {
	for _, shape := range shapes {
		f.Add([]byte(shape.plaintext))
	}
	for _, dialect := range dialects {
		f.Add([]byte(encode(f, busy(dialect))))
	}
	f.Add([]byte(aries(`"problem_items":[{"a":1},"b"],"fix_hint":{"en":"c"},"where":"ME-EDGE","noticed_time":"2031-03-04","~attach":[{"@id":"1"}]`)))
	f.Fuzz(func(t *testing.T, plaintext []byte) {
		// The limits are low so that what is written, which may be larger, stays within the defaults.
		m, err := message.Decode(plaintext, message.Limits{Size: 8 << 10, Depth: 50, Code: 512, Text: 8 << 10, Entries: 200})
		if err != nil {
			if !errors.As(err, new(*problem.Error)) {
				t.Fatalf("the error %v is a %[1]T", err)
			}
			return
		}
		checkRoundTrip(t, m)
	})
}

// checkRoundTrip holds m to mean the same after it is written, in any dialect.
func checkRoundTrip(t *testing.T, m *message.Message) {
	t.Helper()
	same(t, "meaning", meaning(decode(t, encode(t, m))), meaning(m))
	for _, to := range dialects {
		converted, _ := convert(t, m, to)
		same(t, "converted", []any{converted.Dialect, converted.ID}, []any{to, m.ID})
		if m.Report != nil && to != message.Aries {
			same(t, "departures of the converted code", converted.Report.Code.Departures(), nil)
		}
	}
}

// meaning lists what every dialect has a place for.
func meaning(m *message.Message) []any {
	all := []any{m.Dialect, m.ID, m.Type, m.Thid, m.Pthid, m.Order, m.Created, m.Expires, len(m.PleaseAck) > 0}
	if m.Dialect != message.Aries {
		all = append(all, m.From, m.To, m.Ack, m.Received, m.Headers)
	}
	r := m.Report
	if r == nil {
		return append(all, m.Body)
	}
	// Aries writes a text among its translations, and a reader may prefer another of them.
	texts := []string{r.Text()}
	if m.Dialect == message.Aries && r.Details != nil && len(r.Details.Translations) > 0 {
		texts = slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(texts, maps.Values(r.Details.Translations)))))
	}
	return append(all, r.Code, r.EscalateTo, texts)
}
