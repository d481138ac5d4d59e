package message

import (
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/jsonx"
)

func (d *decoder) time(name, value string) time.Time {
	at, ok := d.parseTime(name, value)
	if !ok && value != "null" {
		d.invalid(name, value, "seconds since 1970, or an ISO 8601 time")
	}
	return at
}

// optionalTime reads a time on which nothing depends, so a bad one is only noted.
func (d *decoder) optionalTime(name, value string) time.Time {
	at, ok := d.parseTime(name, value)
	if !ok && value != "null" {
		d.mistyped(name, "a time")
	}
	return at
}

// isoLayouts are tried in turn. A time without a zone is in UTC.
var isoLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", "2006-01-02T15:04:05 UTC",
	"2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly,
}

// lastTime is the end of the year 9999, in seconds since 1970.
const lastTime = 253402300799

// parseTime keeps to the years and the precision that the dialect can write.
func (d *decoder) parseTime(name, value string) (time.Time, bool) {
	const millis = 1e12 // As seconds this is the year 33658, and as milliseconds 2001.
	if n, ok := d.number(name, value); ok {
		if n >= millis {
			d.depart("%s is in milliseconds", name)
			n /= 1000
		}
		return time.Unix(int64(min(max(n, 0), lastTime)), 0).UTC(), true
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
	return time.UnixMilli(min(max(at.UnixMilli(), 0), lastTime*1000)).Truncate(precision).UTC(), true
}

func parseISO(text string) (time.Time, bool) {
	const longest = 64
	if len(text) > longest {
		return time.Time{}, false
	}
	text = strings.Replace(text, " ", "T", 1)
	for _, layout := range isoLayouts {
		if at, err := time.Parse(layout, text); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}
