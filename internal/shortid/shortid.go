// Package shortid writes ids in less room. Nearly all are UUIDs in lower case, whose
// 36 characters hold 16 bytes. The short form is part of the stored format.
package shortid

import "encoding/hex"

// The first byte of a short form says what follows.
const (
	verbatim = iota
	uuid
)

const (
	uuidText  = 36
	uuidBytes = 16
)

// pairs lists where each byte of a UUID stands in its text.
var pairs = [uuidBytes]uint8{0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34}

// nibbles gives the value of each lower-case hex digit, and 0xff for any other byte.
var nibbles = func() (table [256]byte) {
	for c := range table {
		table[c] = 0xff
	}
	for value, c := range []byte("0123456789abcdef") {
		table[c] = byte(value)
	}
	return table
}()

// Append appends the short form of id. No two ids have the same one.
func Append(short []byte, id string) []byte {
	if len(id) == uuidText && id[8] == '-' && id[13] == '-' && id[18] == '-' && id[23] == '-' {
		packed, all := [1 + uuidBytes]byte{uuid}, byte(0)
		for i, at := range &pairs {
			high, low := nibbles[id[at]], nibbles[id[at+1]]
			packed[1+i], all = high<<4|low, all|high|low
		}
		if all <= 0xf {
			return append(short, packed[:]...)
		}
	}
	return append(append(short, verbatim), id...)
}

// Expand returns the id that has the given short form.
func Expand(short string) string {
	if !isUUID(short) {
		return short[min(1, len(short)):]
	}
	return string(AppendExpanded(make([]byte, 0, uuidText), short))
}

// AppendExpanded appends the id that has the given short form.
func AppendExpanded(id []byte, short string) []byte {
	if !isUUID(short) {
		return append(id, short[min(1, len(short)):]...)
	}
	text := [uuidText]byte{8: '-', 13: '-', 18: '-', 23: '-'}
	for i, at := range &pairs {
		hex.Encode(text[at:], []byte{short[1+i]})
	}
	return append(id, text[:]...)
}

func isUUID(short string) bool { return len(short) == 1+uuidBytes && short[0] == uuid }
