package doc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	durationForm = regexp.MustCompile(`^(?:[0-9]+(?:\.[0-9]+)? ?[smhd] ?)+$`)
	durationPart = regexp.MustCompile(`([0-9.]+) ?([smhd])`)
	units        = map[string]time.Duration{"s": 1, "m": 60, "h": 60 * 60, "d": 24 * 60 * 60} // In seconds.
)

// Duration returns a length of time above zero, as [ParseDuration] reads it.
func (v Value) Duration() time.Duration {
	if !v.Exists() {
		return 0
	}
	d, err := ParseDuration(v.node.text)
	if err != nil {
		v.Want(strings.TrimPrefix(err.Error(), "want "))
	}
	return d
}

// ParseDuration reads a length of time above zero in the units s, m, h and d (24
// hours), such as "90s", "1.5d" or "1h30m". Its error says what is wanted.
func ParseDuration(text string) (time.Duration, error) {
	text, negative := strings.CutPrefix(strings.TrimSpace(text), "-")
	notPositive := errors.New("want a duration above zero")
	tooLong := errors.New("want a duration of at most 106751d")
	if !durationForm.MatchString(text) {
		switch {
		case !durationForm.MatchString(text+"s") || strings.ContainsAny(text, "smhd") || len(text) > 20:
			return 0, errors.New("want a duration in s, m, h or d, such as 90s, 1h30m or 14d")
		case negative || strings.Trim(text, "0.") == "":
			return 0, notPositive
		}
		return 0, errors.New("want a duration with its unit (s, m, h or d), such as " + text + "s")
	}
	var total time.Duration
	for _, part := range durationPart.FindAllStringSubmatch(text, -1) {
		seconds, err := time.ParseDuration(part[1] + "s")
		unit := units[part[2]]
		if err != nil || seconds > (math.MaxInt64-total)/unit {
			return 0, tooLong
		}
		total += seconds * unit
	}
	if negative || total == 0 {
		return 0, notPositive
	}
	return total, nil
}

// FormatDuration writes d as a file would, such as "14d" or "1h30m".
func FormatDuration(d time.Duration) string {
	var text string
	for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute} {
		if d >= unit {
			text += fmt.Sprintf("%d%c", int64(d/unit), "dhm"[i])
			d %= unit
		}
	}
	if d > 0 {
		text += strconv.FormatFloat(float64(d)/float64(time.Second), 'f', -1, 64) + "s"
	}
	return cmp.Or(text, "0s")
}
