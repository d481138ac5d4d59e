package durability

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/threads"
)

// An inventory is what one engine knew of a store, to which a later one is held. Each
// name begins with the kind of its entry. Each entry is plain JSON, with digests for long strings.
type inventory map[string]any

const jobKeyEntry = "job-key "

// takeInventory lists each thread, and what waits in its outbox.
func takeInventory(m *market) inventory {
	inv := inventory{}
	for thread, err := range m.eng.List(m.t.Context(), threads.Filter{}) {
		must(0, err)
		inv.add("thread", thread.Key, thread)
		for _, delivery := range must(m.eng.Pending(m.t.Context(), thread.Key)) {
			inv.add("pending", thread.Key, delivery)
		}
	}
	return inv
}

// addTraffic lists messages and events, in order for each thread.
func (inv inventory) addTraffic(all traffic) {
	for _, sent := range all.messages {
		inv.add("message", sent.Thread, sent)
	}
	for _, e := range all.events {
		entry := struct {
			ID        string        `json:"id"`
			Event     threads.Event `json:"event"`
			Plaintext []byte        `json:"plaintext,omitzero"`
		}{ID: e.ID(), Event: e}
		if e.Message != nil {
			entry.Plaintext = []byte(e.Message.Plaintext)
		}
		inv.add("event", e.Thread, entry)
	}
}

// add enters a value under the first number that is free for its kind and thread.
func (inv inventory) add(kind string, key threads.Key, value any) {
	var plain any
	must(0, json.Unmarshal(must(json.Marshal(value)), &plain))
	for n := 1; ; n++ {
		if name := fmt.Sprint(kind, " ", key.Self, " ", key.ID, " ", n); inv[name] == nil {
			inv[name] = shorten(plain)
			return
		}
	}
}

func shorten(value any) any {
	switch v := value.(type) {
	case string:
		if len(v) > 100 {
			return fmt.Sprintf("%d bytes, %.8x", len(v), sha256.Sum256([]byte(v)))
		}
	case []any:
		for i := range v {
			v[i] = shorten(v[i])
		}
	case map[string]any:
		for key := range v {
			v[key] = shorten(v[key])
		}
	}
	return value
}

// encode returns JSON with an entry on each line.
func (inv inventory) encode() []byte {
	var lines [][]byte
	for _, name := range slices.Sorted(maps.Keys(inv)) {
		lines = append(lines, fmt.Appendf(nil, "%q: %s", name, must(json.Marshal(inv[name]))))
	}
	return fmt.Appendf(nil, "{\n%s\n}\n", bytes.Join(lines, []byte(",\n")))
}

// check compares the entries of one kind with a later inventory's. That may have more
// entries, and fields that no entry has here, since a later release may add them.
func (inv inventory) check(t *testing.T, kind string, later inventory) {
	t.Helper()
	names, known := inv.names(kind), map[string]bool{}
	if len(names) == 0 {
		t.Errorf("the inventory has no %s", kind)
	}
	for _, name := range names {
		walk("", inv[name], func(path string) bool { known[path] = true; return true })
	}
	for _, name := range names {
		walk("", later[name], func(path string) bool { return known[path] })
		if got, want := must(json.Marshal(later[name])), must(json.Marshal(inv[name])); !bytes.Equal(got, want) {
			t.Errorf("%s is\n%s\nwant\n%s", name, got, want)
		}
	}
}

func (inv inventory) names(kind string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(inv)), func(name string) bool { return !strings.HasPrefix(name, kind+" ") })
}

// walk visits each field within a value, and deletes those that are not to be kept.
func walk(path string, value any, keep func(path string) bool) {
	switch v := value.(type) {
	case []any:
		for _, item := range v {
			walk(path, item, keep)
		}
	case map[string]any:
		maps.DeleteFunc(v, func(key string, _ any) bool { return !keep(path + "/" + key) })
		for key, field := range v {
			walk(path+"/"+key, field, keep)
		}
	}
}
