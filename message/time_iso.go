package message

import (
	"cmp"
	"regexp"
	"strings"
	"time"
)

// isoTime matches a calendar date of ISO 8601, with or without separators, and as much of a
// time and a zone as follows it. Java adds the zone's name in brackets.
var isoTime = regexp.MustCompile(`(?i)^(?P<year>\d{4})-?(?P<month>\d\d)-?(?P<day>\d\d)` +
	`(?:[T ](?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?)?)?` +
	` ?(?:Z|UTC|GMT)?(?:(?P<zoneHour>[+-]\d\d)(?::?(?P<zoneMinute>\d\d))?)?(?: UTC|\[[^]]*\])?$`)

// parseISO takes a time without a zone to be in UTC.
func parseISO(text string) (time.Time, bool) {
	const longest = 80
	if at, err := time.Parse(time.RFC3339, text); err == nil || len(text) > longest {
		return at, err == nil
	}
	match := isoTime.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return time.Time{}, false
	}
	part := func(name string) string { return match[isoTime.SubexpIndex(name)] }
	hour, minute, second := cmp.Or(part("hour"), "00"), cmp.Or(part("minute"), "00"), cmp.Or(part("second"), "00")
	var later time.Duration
	switch {
	case hour+minute+second == "240000": // The end of the day.
		hour, later = "00", 24*time.Hour
	case second == "60": // A leap second.
		second, later = "59", time.Second
	}
	at, err := time.Parse("20060102150405-0700", part("year")+part("month")+part("day")+hour+minute+second+part("fraction")+
		cmp.Or(part("zoneHour"), "+00")+cmp.Or(part("zoneMinute"), "00"))
	return at.Add(later), err == nil
}
