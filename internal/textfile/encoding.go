package textfile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

const byteOrderMark = '\uFEFF'

// A decoder reads one character. It consumes bytes that make none, and returns
// a notText. Those of golang.org/x/text would put U+FFFD there without a word.
type decoder func(*bufio.Reader) (rune, error)

type notText string

func (e notText) Error() string { return string(e) }

const (
	errNUL   notText = "a NUL byte is not text"
	errUTF16 notText = "the text is not valid UTF-16"
	errUTF32 notText = "the text is not valid UTF-32"
	errCut   notText = "the text ends in the middle of a character"
)

// signatures are the ways in which a wide encoding begins: with its byte-order
// mark, or with the NULs of ASCII text. A "?" is any byte but NUL. The first
// match wins.
var signatures = []struct {
	start  string
	decode decoder
}{
	{"\xFF\xFE\x00\x00", decodeUTF32(binary.LittleEndian)},
	{"\x00\x00\xFE\xFF", decodeUTF32(binary.BigEndian)},
	{"\xFF\xFE", decodeUTF16(binary.LittleEndian)},
	{"\xFE\xFF", decodeUTF16(binary.BigEndian)},
	{"?\x00\x00\x00", decodeUTF32(binary.LittleEndian)},
	{"\x00\x00\x00?", decodeUTF32(binary.BigEndian)},
	{"?\x00?\x00", decodeUTF16(binary.LittleEndian)},
	{"\x00?\x00?", decodeUTF16(binary.BigEndian)},
}

func detect(in *bufio.Reader) decoder {
	for _, s := range signatures {
		if begins(in, s.start) {
			return s.decode
		}
	}
	return decodeUTF8
}

// begins waits for a byte only if all before it have matched.
func begins(in *bufio.Reader, start string) bool {
	for i := range len(start) {
		head, err := in.Peek(i + 1)
		if err != nil || head[i] != start[i] && (start[i] != '?' || head[i] == 0) {
			return false
		}
	}
	return true
}

func decodeUTF8(in *bufio.Reader) (rune, error) {
	c, size, err := in.ReadRune()
	if c == utf8.RuneError && size == 1 {
		_ = in.UnreadRune() // Neither call can fail after ReadRune.
		b, _ := in.ReadByte()
		return 0, notText(fmt.Sprintf("byte 0x%02X is not valid UTF-8", b))
	}
	return c, err
}

func decodeUTF16(order binary.ByteOrder) decoder {
	return func(in *bufio.Reader) (rune, error) {
		unit, err := take(in, 2)
		if err != nil {
			return 0, err
		}
		first := rune(order.Uint16(unit))
		if !utf16.IsSurrogate(first) {
			return first, nil
		}
		if unit, err = in.Peek(2); err == nil {
			if c := utf16.DecodeRune(first, rune(order.Uint16(unit))); c != utf8.RuneError {
				_, err = in.Discard(2)
				return c, err
			}
		}
		return 0, errUTF16
	}
}

func decodeUTF32(order binary.ByteOrder) decoder {
	return func(in *bufio.Reader) (rune, error) {
		unit, err := take(in, 4)
		if err != nil {
			return 0, err
		}
		if c := rune(order.Uint32(unit)); utf8.ValidRune(c) {
			return c, nil
		}
		return 0, errUTF32
	}
}

// take consumes n bytes, which are valid until the next read.
func take(in *bufio.Reader, n int) ([]byte, error) {
	unit, err := in.Peek(n)
	_, _ = in.Discard(len(unit)) // They are buffered.
	if len(unit) > 0 && errors.Is(err, io.EOF) {
		return nil, errCut
	}
	return unit, err
}
