package jsonx

import (
	"encoding/json"
	"math/big"
	"reflect"
	"testing"
	"time"
)

type octet byte

type hostData struct {
	Nil, Empty []int
	Map        map[string]bool
	Nested     map[string]map[string]int
	Wait       time.Duration
	Zero       int `json:",omitempty"`
	Hash       [2]byte
	Octets     []octet
	Cents      int
	Note       *string
	Open       any
	Number     json.Number
	Quoted     json.Number `json:",string"`
	Numbers    []json.Number
	ByNumber   map[json.Number]*json.Number
	Raw        json.RawMessage
	At         time.Time
}

func filled() hostData {
	return hostData{
		Empty: []int{}, Map: map[string]bool{"b": true, "a": false}, Nested: map[string]map[string]int{"a": {"old": 1}},
		Wait: time.Second, Hash: [2]byte{1, 2}, Cents: 500, Note: new("n"), Open: "text", Number: "12345678901234567890.5",
		Quoted: "7", Numbers: []json.Number{"-1e3"}, ByNumber: map[json.Number]*json.Number{"1": new(json.Number("2"))}, Raw: json.RawMessage(`[1]`),
	}
}

func TestHostTypesAreWrittenAsEncodingJSONWould(t *testing.T) {
	open := filled()
	open.Open = map[string]any{"n": []any{json.Number("1.50")}}
	for _, value := range []hostData{{}, filled(), open} {
		want, _ := json.Marshal(value)
		if got, err := Marshal(value); err != nil || got != string(want) {
			t.Errorf("got  %s, %v\nwant %s", got, err, want)
		}
	}
	var back hostData
	if text, _ := Marshal(filled()); Unmarshal(text, &back) != nil || !reflect.DeepEqual(back, filled()) {
		t.Errorf("%s was read back as %+v", text, back)
	}
	for _, bad := range []json.Number{"abc", `1,"x":2`, " 1", `"1"`} {
		if text, err := Marshal(bad); err == nil {
			t.Errorf("%q was written as %s", bad, text)
		}
	}
}

func TestHostTypesAreReadOverOldValuesAsEncodingJSONWould(t *testing.T) {
	for _, text := range []string{
		`{"Cents":null,"Number":null,"Hash":null,"At":null}`, `{"Note":null,"Map":null,"Open":null,"Empty":null}`,
		`{"Open":5}`, `{"Open":{"a":[1]}}`, `{"Nested":{"a":{"new":2}}}`, `{"Map":{"c":true}}`, `{"cents":1}`,
		`{"Number":1.10}`, `{"Number":"3"}`, `{"Number":"x"}`, `{"Number":true}`, `{"Quoted":"8"}`, `{"Numbers":[1,"2"]}`,
		`{"Hash":[9]}`, `{"Hash":[7,8,9]}`, `{"Octets":"AQI="}`, `{"Octets":[3,4]}`, `{"Cents":"1"}`, `{"Raw":null}`,
		`{"At":"2030-01-01T1:00:00,5Z"}`,
	} {
		got, want := filled(), filled()
		err, wantErr := Unmarshal(text, &got), json.Unmarshal([]byte(text), &want)
		if (err == nil) != (wantErr == nil) || err == nil && !reflect.DeepEqual(got, want) {
			t.Errorf("%s\ngave %+v, %v\nwant %+v, %v", text, got, err, want, wantErr)
		}
	}
}

func TestWhatStillDiffersFromEncodingJSON(t *testing.T) {
	if text, _ := Marshal([]any{"<&>", []octet{1}, *big.NewInt(2)}); text != `["<&>",[1],2]` {
		t.Errorf("got %s", text)
	}
	for _, value := range []any{"\xff", struct{ hidden int }{}} {
		if text, err := Marshal(value); err == nil {
			t.Errorf("%#v was written as %s", value, text)
		}
	}
	for _, text := range []string{`{"Cents":1,"Cents":2}`, `{"Cents":1,"cents":2}`, "{\"Open\":\"\xff\"}"} {
		if Unmarshal(text, new(hostData)) == nil {
			t.Errorf("%s was read", text)
		}
	}
}

func TestGraftKeepsWhatTheTypeDoesNotKnow(t *testing.T) {
	for _, c := range []struct{ stored, seen, changed, want string }{
		{`{"a":1,"new":2}`, `{"a":1}`, `{"a":3}`, `{"a":3,"new":2}`},
		{`{"a":1,"new":2}`, `{"a":1}`, `{}`, `{"new":2}`},
		{`{"A":1,"new":2}`, `{"a":1}`, `{"a":3}`, `{"a":3,"new":2}`},
		{`{"o":{"a":1,"new":2}}`, `{"o":{"a":1}}`, `{"o":{"a":3}}`, `{"o":{"a":3,"new":2}}`},
		{`{"o":{"a":1,"new":2}}`, `{"o":{"a":1}}`, `{"o":null}`, `{"o":null}`},
		{`[{"a":1,"n":1},{"a":2,"n":2}]`, `[{"a":1},{"a":2}]`, `[{"a":2},{"a":3},{"a":4}]`, `[{"a":2,"n":2},{"a":3},{"a":4}]`},
		{`[{"a":1,"n":1},{"a":1,"n":2}]`, `[{"a":1},{"a":1}]`, `[{"a":5},{"a":1}]`, `[{"a":5,"n":1},{"a":1,"n":2}]`},
	} {
		if got := Graft(c.stored, c.seen, c.changed); got != c.want {
			t.Errorf("%s changed to %s gave %s, want %s", c.stored, c.changed, got, c.want)
		}
	}
}
