package message_test

import (
	"errors"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// many lists n copies of entry, each with its own number for "#".
func many(n int, entry string) string {
	entries := make([]string, n)
	for i := range entries {
		entries[i] = strings.ReplaceAll(entry, "#", strconv.Itoa(i))
	}
	return strings.Join(entries, ",")
}

func TestPastALimitComesATypedRefusalInBoundedMemory(t *testing.T) {
	const n = 50_000
	long, keys := strings.Repeat("x", 500_000), many(n, `"k#":"v"`)
	for name, c := range map[string]struct{ plaintext, want string }{
		"size":          {order(`"x":"` + strings.Repeat(long, 5) + `"`), "Limits.Size"},
		"depth":         {order(`"x":` + strings.Repeat("[", n) + strings.Repeat("]", n)), "nested more than 100 deep"},
		"code":          {v2("", `{"code":"`+long+`"}`), "Limits.Code"},
		"args":          {v2("", `{"code":"c","args":[`+many(n, "1")+`]}`), "Limits.Args"},
		"text":          {aries(`"description":"` + long + `"`), "Limits.Text"},
		"swelling text": {v2("", `{"comment":"`+strings.Repeat("{1}", n)+`","args":["`+long+`"]}`), "Limits.Text"},
		"id":            {order(`"thid":"` + long + `"`), "at most 8 KiB"},
		"headers":       {order(keys), "Limits.Entries"},
		"fields":        {v2("", "{"+keys+"}"), "Limits.Entries"},
		"ack":           {order(`"ack":[` + many(n, `""`) + `]`), "Limits.Entries"},
		"parties":       {order(`"received_orders":[` + many(n, "{}") + `]`), "Limits.Entries"},
		"Aries parties": {order(`"~thread":{"received_orders":{` + many(n, `"#":0`) + `}}`), "Limits.Entries"},
		"gaps":          {order(`"received_orders":[` + many(100, `{"gaps":[`+many(500, `"1"`)+`]}`) + `]`), "Limits.Entries"},
		"items":         {aries(`"problem_items":[` + many(n, "1") + `]`), "Limits.Entries"},
		"named args":    {v2("", `{"code":"c","args":{`+keys+`}}`), "Limits.Entries"},
		"translations":  {aries(`"description":{` + keys + `}`), "Limits.Entries"},
		"hints":         {aries(`"fix_hint":{` + keys + `}`), "Limits.Entries"},
		"catalogues":    {aries(`"~l10n":{"catalogs":[` + many(n, `"#"`) + `]}`), "Limits.Entries"},
	} {
		plaintext := []byte(c.plaintext)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := message.Decode(plaintext, message.Limits{})
		runtime.ReadMemStats(&after)

		typed, ok := errors.AsType[*problem.Error](err)
		if !ok || typed.PropertyName != c.want && !strings.Contains(typed.Error(), c.want) || len(typed.Error()) > 200 {
			t.Errorf("%s: got %.300v, want %s", name, err, c.want)
		}
		// Most of this goes to the JSON library's search for duplicate keys.
		if used := after.TotalAlloc - before.TotalAlloc; used > 24*uint64(len(plaintext)) {
			t.Errorf("%s: %d bytes allocated for %d read", name, used, len(plaintext))
		}
	}
}

func TestALimitCanBeSetAndAllowsWhatItSays(t *testing.T) {
	plaintext := []byte(v2("", `{"code":"e.p.me","comment":"{1}{2}","args":["ab","c"]}`))
	for name, limit := range map[string]func(less int) message.Limits{
		"Size":    func(less int) message.Limits { return message.Limits{Size: len(plaintext) - less} },
		"Depth":   func(less int) message.Limits { return message.Limits{Depth: 3 - less} },
		"Code":    func(less int) message.Limits { return message.Limits{Code: 6 - less} },
		"Args":    func(less int) message.Limits { return message.Limits{Args: 2 - less} },
		"Text":    func(less int) message.Limits { return message.Limits{Text: 3 - less} },
		"Entries": func(less int) message.Limits { return message.Limits{Entries: 3 - less} },
	} {
		_, at := message.Decode(plaintext, limit(0))
		if _, past := message.Decode(plaintext, limit(1)); at != nil || !errors.Is(past, problem.InvalidPayload) {
			t.Errorf("%s: %v at the limit and %v past it", name, at, past)
		}
	}
}

func TestABodyThatIsOnlyPassedOnMayHaveAnyNumberOfKeys(t *testing.T) {
	body := "{" + many(5000, `"k#":1`) + "}"
	same(t, "body", decode(t, order(`"body":`+body)).Body == message.JSON(body), true)
}
