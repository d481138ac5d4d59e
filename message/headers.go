package message

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/jsonx"
)

// header reads one header of a DIDComm v2 or iden3comm message.
func (d *decoder) header(name, value string) {
	m := d.m
	if value == "null" && isHeader(name) {
		return
	}
	switch name {
	case "id":
		m.ID = d.id(name, value)
	case "type":
		m.Type = Type(d.id(name, value))
	case "typ":
		if isIden3(d.text(name, value)) {
			m.Dialect = Iden3
		}
	case "thid":
		m.Thid = d.id(name, value)
	case "pthid":
		m.Pthid = d.id(name, value)
	case "from":
		m.From = d.text(name, value)
	case "to":
		m.To = d.list(name, value)
	case "created_time":
		m.Created = d.optionalTime(name, value)
	case "expires_time":
		m.Expires = d.time(name, value)
	case "sender_order":
		m.Order = d.count(name, value, 0)
	case "sent_count":
		m.SentCount = d.count(name, value, 0)
	case "received_orders":
		m.Received = d.receivedOrders(name, value, 0)
	case "ack":
		m.Ack = d.ids(name, value)
	case "please_ack":
		m.PleaseAck = d.pleaseAck(name, value)
	case "lang":
		m.Lang = d.text(name, value)
	case "accept-lang":
		m.AcceptLang = d.list(name, value)
	case "body":
		m.Body = d.body(value)
	case "~thread":
		d.depart("it has the Aries decorator ~thread beside a body")
		d.thread(value)
	default:
		d.keep(name, value)
	}
}

// isHeader reports whether a field of [Message] stands for the v2 header.
func isHeader(name string) bool {
	switch name {
	case "id", "type", "typ", "thid", "pthid", "from", "to", "created_time", "expires_time", "sender_order",
		"sent_count", "received_orders", "ack", "please_ack", "lang", "accept-lang", "body":
		return true
	}
	return false
}

func (d *decoder) text(name, value string) string {
	text, ok := jsonx.String(value)
	if !ok && value != "null" {
		d.invalid(name, value, "a string")
	}
	return text
}

func (d *decoder) id(name, value string) string {
	id := d.text(name, value)
	d.checkID(name, id)
	return id
}

func (d *decoder) checkID(name, id string) {
	if id != "" && !ValidID(id) {
		d.invalid(name, id, "at most 8 KiB and no NUL")
	}
}

func (d *decoder) ids(name, value string) []string {
	ids := d.list(name, value)
	for _, id := range ids {
		d.checkID(name, id)
	}
	return ids
}

// unwrap returns the array or object that a sender encoded twice, as a string.
func (d *decoder) unwrap(name, value string) string {
	inner, _ := jsonx.String(value)
	if inner = strings.TrimSpace(inner); !jsonx.IsArray(inner) && !jsonx.IsObject(inner) || jsonx.Check([]byte(inner), d.limits.Depth) != nil {
		return value
	}
	d.depart("%s is JSON inside a string", name)
	return inner
}

// list reads an array of strings, or a lone string as an array of one.
func (d *decoder) list(name, value string) (list []string) {
	value = d.unwrap(name, value)
	if one, ok := jsonx.String(value); ok {
		// The dialect may not be known yet, and iden3comm prescribes a string.
		if name != "to" || !isIden3(jsonx.Text(jsonx.Member(string(d.m.Plaintext), "typ"))) {
			d.depart("%s is a string, not an array", name)
		}
		return []string{one}
	}
	if !jsonx.IsArray(value) {
		d.invalid(name, value, "an array of strings")
	}
	for element := range jsonx.Elements(value) {
		if len(list) == maxList {
			d.invalid(name, value, "at most 1024 entries")
			break
		}
		if element != "null" {
			list = append(list, d.text(name, element))
		}
	}
	return list
}

func (d *decoder) pleaseAck(name, value string) []string {
	if value == "true" || value == "false" || jsonx.IsObject(value) {
		d.depart("%s is not an array", name)
		if value == "false" {
			return nil
		}
		return []string{""}
	}
	ids := d.ids(name, value)
	for i, id := range ids {
		if strings.EqualFold(id, "receipt") {
			d.depart(`%s has "receipt" for ""`, name)
			ids[i] = ""
		}
	}
	return ids
}

func (d *decoder) body(value string) JSON {
	if value = d.unwrap("body", value); !jsonx.IsObject(value) {
		d.fail(fail.Payload(nil, "body is not a JSON object"))
	}
	return JSON(value)
}

// number reads a JSON number, or one in quotes.
func (d *decoder) number(name, value string) (float64, bool) {
	if n, err := strconv.Atoi(value); err == nil {
		return float64(n), true
	}
	digits, quoted := jsonx.String(value)
	if !quoted {
		digits = value
	}
	n, err := strconv.ParseFloat(digits, 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, false
	}
	if quoted {
		d.depart("%s is a number in quotes", name)
	}
	return n, true
}

// count reads a whole number and adds offset, which makes Aries orders count from 1.
func (d *decoder) count(name, value string, offset int) int {
	n, ok := d.number(name, value)
	if n += float64(offset); !ok || n != math.Trunc(n) || n < 0 || n > maxOrder {
		d.invalid(name, value, "a whole number up to "+strconv.Itoa(maxOrder))
		return 0
	}
	return int(n)
}

// receivedOrders reads v2's array of gap detectors, or Aries's object of last orders.
func (d *decoder) receivedOrders(name, value string, offset int) []ReceivedOrders {
	if !jsonx.IsArray(value) && !jsonx.IsObject(value) {
		d.invalid(name, value, "an array")
	}
	all := make([]ReceivedOrders, 0, 1)
	for party, last := range jsonx.Members(value) {
		all = append(all, ReceivedOrders{ID: party, Last: d.count(name, last, offset)})
	}
	for entry := range jsonx.Elements(value) {
		if !jsonx.IsObject(entry) {
			d.invalid(name, value, "objects with id, last and gaps")
			break
		}
		var r ReceivedOrders
		for key, part := range jsonx.Members(entry) {
			switch key {
			case "id":
				r.ID = d.text(name, part)
			case "last":
				r.Last = d.count(name, part, offset)
			case "gaps":
				for gap := range jsonx.Elements(part) {
					r.Gaps = append(r.Gaps, d.count(name, gap, offset))
				}
			}
		}
		all = append(all, r)
	}
	return all
}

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
		d.depart("%s is not a time", name)
	}
	return at
}

// isoLayouts are tried in turn. A time without a zone is in UTC.
var isoLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly,
}

func (d *decoder) parseTime(name, value string) (time.Time, bool) {
	const (
		millis   = 1e12         // As seconds this is the year 33658, and as milliseconds 2001.
		lastTime = 253402300799 // The end of the year 9999.
	)
	if n, ok := d.number(name, value); ok {
		if n >= millis {
			d.depart("%s is in milliseconds", name)
			n /= 1000
		}
		return time.Unix(int64(min(max(n, 0), lastTime)), 0).UTC(), true
	}
	text, _ := jsonx.String(value)
	for _, layout := range isoLayouts {
		if at, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			if d.m.Dialect != Aries {
				d.depart("%s is an ISO string, not seconds since 1970", name)
			}
			return at.UTC(), true
		}
	}
	return time.Time{}, false
}
