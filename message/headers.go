package message

import (
	"strings"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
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
		d.text(name, value) // The dialect is known by now; this notes a bad type.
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
		m.Expires = d.expiry(name, value)
	case "sender_order":
		m.Order = d.order(name, value, 0)
	case "sent_count":
		m.SentCount = d.sentCount(name, value)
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

// text reads a string that the message can do without.
func (d *decoder) text(name, value string) string {
	text, ok := jsonx.String(value)
	if !ok && value != "null" && value != "" {
		d.mistyped(name, "a string")
	}
	return text
}

// id reads an id or a type. A number, which only a report gets away with, is its digits.
func (d *decoder) id(name, value string) string {
	id, ok := jsonx.String(value)
	if !ok && value != "null" {
		d.invalid(name, value, "a string")
	}
	if isNumber(value) {
		id = value
	}
	d.checkID(name, id)
	return id
}

func (d *decoder) checkID(name, id string) {
	if id != "" && !ident.Valid(id) {
		d.fail(invalidHeader(name, id, "at most 8 KiB and no NUL"))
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
	if inner = strings.TrimSpace(inner); !jsonx.IsArray(inner) && !jsonx.IsObject(inner) || jsonx.Check([]byte(inner), d.limits.Depth-1) != nil {
		return value
	}
	d.depart("%s is JSON inside a string", name)
	return inner
}

// list reads an array of strings, or a lone string as an array of one. It leaves out anything else.
func (d *decoder) list(name, value string) (list []string) {
	value = d.unwrap(name, value)
	if one, ok := jsonx.String(value); ok {
		if name != "to" || d.m.Dialect != Iden3 {
			d.depart("%s is a string, not an array", name)
		}
		return []string{one}
	}
	sound := jsonx.IsArray(value)
	for element := range jsonx.Elements(value) {
		if d.full(name, len(list)) {
			break
		}
		if text, ok := jsonx.String(element); ok {
			list = append(list, text)
		} else if element != "null" {
			sound = false
		}
	}
	if !sound {
		d.mistyped(name, "an array of strings")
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
	if value = d.unwrap("body", value); jsonx.IsObject(value) {
		return JSON(value)
	}
	if d.unsound == nil {
		d.unsound = fail.Payload(nil, "body is not a JSON object")
	}
	d.mistyped("body", "an object")
	return ""
}
