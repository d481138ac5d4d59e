package message

import (
	"math"
	"strconv"

	"github.com/parley-engine/parley/internal/jsonx"
)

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
func (d *decoder) count(name, value string, offset int) (int, bool) {
	n, ok := d.number(name, value)
	if n += float64(offset); !ok || n != math.Trunc(n) || n < 0 || n > maxOrder {
		return 0, false
	}
	return int(n), true
}

func (d *decoder) order(name, value string, offset int) int {
	n, ok := d.count(name, value, offset)
	if !ok {
		d.invalid(name, value, "a whole number up to "+strconv.Itoa(maxOrder))
	}
	return n
}

func (d *decoder) sentCount(name, value string) int {
	n, ok := d.count(name, value, 0)
	if !ok {
		d.mistyped(name, "a whole number")
	}
	return n
}

// receivedOrders reads v2's array of gap detectors, or Aries's object of last
// orders. It gives all or nothing: a part would understate what the sender has seen.
func (d *decoder) receivedOrders(name, value string, offset int) []ReceivedOrders {
	all, sound, gaps := make([]ReceivedOrders, 0, 1), jsonx.IsArray(value) || jsonx.IsObject(value), 0
	order := func(value string) int {
		n, ok := d.count(name, value, offset)
		sound = sound && ok
		return n
	}
	for party, last := range jsonx.Members(value) {
		if d.full(name, len(all)) {
			return nil
		}
		all = append(all, ReceivedOrders{ID: party, Last: order(last)})
	}
	for entry := range jsonx.Elements(value) {
		if d.full(name, len(all)) {
			return nil
		}
		sound = sound && jsonx.IsObject(entry)
		var r ReceivedOrders
		for key, part := range jsonx.Members(entry) {
			switch key {
			case "id":
				r.ID, _ = jsonx.String(part)
				sound = sound && (isString(part) || part == "null")
			case "last":
				r.Last = order(part)
			case "gaps":
				sound = sound && (jsonx.IsArray(part) || part == "null")
				for gap := range jsonx.Elements(part) {
					if d.full(name, gaps) {
						return nil
					}
					r.Gaps, gaps = append(r.Gaps, order(gap)), gaps+1
				}
			}
		}
		all = append(all, r)
	}
	if !sound {
		d.invalid(name, value, "a list of parties with whole numbers")
		return nil
	}
	return all
}
