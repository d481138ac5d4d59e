package message

import (
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/jsonx"
)

// expiry reads a time that must be sound. Agents write "" and 0 for none.
func (d *decoder) expiry(name, value string) time.Time {
	at, ok := d.parseTime(name, value)
	switch text, isText := jsonx.String(value); {
	case ok && (at.IsZero() || at.Unix() > 0):
		return at
	case ok || isText && strings.TrimSpace(text) == "":
		d.depart("%s is empty or 0, and is taken as not set", name)
	case value != "null":
		d.invalid(name, value, "seconds since 1970, or an ISO 8601 time")
	}
	return time.Time{}
}

// optionalTime reads a time on which nothing depends, so a bad one is only noted.
func (d *decoder) optionalTime(name, value string) time.Time {
	at, ok := d.parseTime(name, value)
	if !ok && value != "null" {
		d.mistyped(name, "a time")
	}
	return at
}

// lastTime is the end of the year 9999, in seconds since 1970.
const lastTime = 253402300799

// firstTime stands for any before 1970. It is not 0, which means that none is set.
var firstTime = time.Unix(1, 0).UTC()

// parseTime keeps to the years and the precision that the dialect can write.
func (d *decoder) parseTime(name, value string) (time.Time, bool) {
	const millis = 1e12 // As seconds this is the year 33658, and as milliseconds 2001.
	if n, ok := d.seconds(name, value); ok {
		switch {
		case n >= millis:
			d.depart("%s is in milliseconds", name)
			n /= 1000
		case n < 0:
			return firstTime, true
		}
		return time.Unix(int64(min(n, lastTime)), 0).UTC(), true
	}
	text, _ := jsonx.String(value)
	at, ok := parseISO(text)
	if !ok {
		return time.Time{}, false
	}
	precision := time.Millisecond
	if d.m.Dialect != Aries && name != "noticed_time" {
		d.depart("%s is an ISO string, not seconds since 1970", name)
		precision = time.Second
	}
	if at.IsZero() { // Agents in Go and .NET write the year 1 for a time that is not set.
		return time.Time{}, true
	}
	if at.Unix() < 0 {
		return firstTime, true
	}
	return time.UnixMilli(min(at.UnixMilli(), lastTime*1000)).Truncate(precision).UTC(), true
}

// seconds reads a number, unless it is a date without separators.
func (d *decoder) seconds(name, value string) (float64, bool) {
	if len(value) == len(`"20300101"`) && value[0] == '"' {
		if _, isDate := parseISO(value[1 : len(value)-1]); isDate {
			return 0, false
		}
	}
	return d.number(name, value)
}
