package main

import (
	"bufio"
	"io"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// decoded reads text as editors and shells save it: in UTF-8, UTF-16 or UTF-32, with a
// byte-order mark or without. What is not valid becomes U+FFFD.
func decoded(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	_, _ = buffered.Peek(1) // A failure comes again with the first read.
	peeked, _ := buffered.Peek(min(buffered.Buffered(), 4))
	start := string(peeked) + "...."
	var saved encoding.Encoding
	switch {
	case start[:2] == "\x00\x00":
		saved = utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case start[2:4] == "\x00\x00":
		saved = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case start[0] == 0 || start[:2] == "\xfe\xff":
		saved = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case start[1] == 0 || start[:2] == "\xff\xfe":
		saved = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	default:
		saved = unicode.UTF8BOM
	}
	return saved.NewDecoder().Reader(buffered)
}

// printable escapes all that a terminal would act on, since files and peers choose our texts.
func printable(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if strconv.IsGraphic(r) {
			safe.WriteRune(r)
		} else {
			safe.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return safe.String()
}
