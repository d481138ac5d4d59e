package jsonx

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

// rebuild reads valid JSON through the walking functions and writes it again.
func rebuild(w *Writer, value string) {
	switch text, isString := String(value); {
	case isString:
		w.String("", text)
	case IsObject(value):
		w.Open("", '{')
		for name, member := range Members(value) {
			w.Key(name)
			rebuild(w, member)
		}
		w.Close('}')
	case IsArray(value):
		w.Open("", '[')
		for element := range Elements(value) {
			rebuild(w, element)
		}
		w.Close(']')
	default:
		w.Raw("", value)
	}
}

func FuzzWalkingAgreesWithEncodingJSON(f *testing.F) {
	f.Add(`{ "a\\" : [1, "]\"" , {"":null}, [ ], -1e3 ] ,"\u00e9":{"x":"{"}, "t" :true }`)
	f.Fuzz(func(t *testing.T, text string) {
		var want, got any
		if Check([]byte(text), 50) != nil || json.Unmarshal([]byte(text), &want) != nil {
			return
		}
		var w Writer
		rebuild(&w, strings.TrimSpace(text))
		if err := json.Unmarshal(w, &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s became %s: %v", text, w, err)
		}
	})
}

func TestCheckNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{`[[[1]]]`: "more than 2 deep", `{"a":1,"a":2}`: `duplicate key "a"`, "\"\xff\"": "UTF-8", `{} x`: "at byte 3"} {
		if err := Check([]byte(text), 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
	if err := Check([]byte(`[["[[\"[["],[],[]]`), 2); err != nil {
		t.Error(err)
	}
}
