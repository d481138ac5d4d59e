package main

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
)

// fields are the members of a JSON object, as they were written. One that is null
// counts as left out. Reading one of the wrong type gives a zero and sets err, so
// the caller reads all that it needs and then checks once.
type fields struct {
	values map[string]string
	err    error // The first.
}

// readFields takes a valid object that has no keys but these, each at most once.
func readFields(object string, keys []string) (*fields, error) {
	f := &fields{values: map[string]string{}}
	for key, value := range jsonx.Members(object) {
		switch {
		case !slices.Contains(keys, key):
			return nil, unknownKey(key, keys)
		case f.values[key] != "":
			return nil, fail.Payload(nil, "duplicate key %q", key)
		}
		f.values[key] = value
	}
	return f, nil
}

func unknownKey(key string, keys []string) error {
	if nearest, ok := doc.Nearest(key, keys); ok {
		return fail.Payload(nil, "unknown key %s; did you mean %q?", plain.Quote(key), nearest)
	}
	return fail.Payload(nil, "unknown key %s; this line takes %s", plain.Quote(key), strings.Join(keys, ", "))
}

func (f *fields) raw(key string) string {
	if f.values[key] == "null" {
		return ""
	}
	return f.values[key]
}

// want notes that a key does not have what it should.
func (f *fields) want(key, wanted string) {
	if f.err != nil {
		return
	}
	value := "missing"
	if f.values[key] != "" {
		value = plain.Cut(jsonx.Compact(f.values[key]), 80)
	}
	f.err = fail.Payload(nil, "%q is %s; want %s", key, value, wanted)
}

func (f *fields) text(key string) string {
	text, ok := jsonx.String(f.raw(key))
	if !ok && f.raw(key) != "" {
		f.want(key, "a string")
	}
	return text
}

func (f *fields) required(key string) string {
	text := f.text(key)
	if text == "" {
		f.want(key, "a string that is not empty")
	}
	return text
}

// list returns the elements of an array, as they were written.
func (f *fields) list(key string) []string {
	if !jsonx.IsArray(f.raw(key)) && f.raw(key) != "" {
		f.want(key, "an array")
	}
	return slices.Collect(jsonx.Elements(f.raw(key)))
}

func (f *fields) texts(key string) []string {
	var texts []string
	for _, element := range f.list(key) {
		text, ok := jsonx.String(element)
		if !ok {
			f.want(key, "an array of strings")
		}
		texts = append(texts, text)
	}
	return texts
}

func (f *fields) members(key string) map[string]message.JSON {
	var members map[string]message.JSON
	if message.JSON(f.raw(key)).Decode(&members) != nil {
		f.want(key, "an object with no duplicate keys")
	}
	return members
}

func (f *fields) unixTime(key string) time.Time {
	const endOfYear9999 = 253402300799
	if f.raw(key) == "" {
		return time.Time{}
	}
	seconds, err := strconv.ParseInt(f.raw(key), 10, 64)
	if err != nil || seconds <= 0 || seconds > endOfYear9999 {
		f.want(key, "whole seconds since 1970")
	}
	return time.Unix(seconds, 0).UTC()
}

// duration returns a length of time above zero.
func (f *fields) duration(key string) time.Duration {
	d, err := doc.ParseDuration(jsonx.Text(f.raw(key)))
	if err != nil {
		f.want(key, strings.TrimPrefix(err.Error(), "want "))
	}
	return d
}

var zeroDuration = regexp.MustCompile(`^(0+(\.0+)? ?[smhd]? ?)+$`)

func (f *fields) durationOrZero(key string) time.Duration {
	switch text := strings.TrimSpace(jsonx.Text(f.raw(key))); {
	case strings.HasPrefix(text, "-"):
		f.want(key, "a duration that is not negative")
	case !zeroDuration.MatchString(text):
		return f.duration(key)
	}
	return 0
}
