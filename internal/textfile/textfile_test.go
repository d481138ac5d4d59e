package textfile_test

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/parley-engine/parley/internal/textfile"
)

var encodings = map[string]encoding.Encoding{
	"UTF-8":           unicode.UTF8,
	"UTF-8 marked":    unicode.UTF8BOM,
	"UTF-16LE":        unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	"UTF-16LE marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16BE":        unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	"UTF-16BE marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	"UTF-32LE":        utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
	"UTF-32LE marked": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	"UTF-32BE":        utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	"UTF-32BE marked": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
}

func encode(t *testing.T, e encoding.Encoding, text string) io.Reader {
	t.Helper()
	raw, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return strings.NewReader(raw)
}

func TestEveryEncodingAndLineEndGivesTheSameText(t *testing.T) {
	const want = "a: Zoë\n\nb: 🂡 \uFFFD\nend"
	for name, e := range encodings {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			saved := strings.ReplaceAll(want, "\n", end)
			if got, err := textfile.Read(encode(t, e, saved), 1000); string(got) != want || err != nil {
				t.Errorf("%s, %q: got %q, %v", name, end, got, err)
			}
			if err := iotest.TestReader(textfile.NewReader(iotest.OneByteReader(encode(t, e, saved))), []byte(want)); err != nil {
				t.Errorf("%s, %q, a byte at a time: %v", name, end, err)
			}
		}
	}
}

func TestShortInput(t *testing.T) {
	for raw, want := range map[string]string{"": "", "a": "a", "\xFF\xFE": "", "\xEF\xBB\xBF": "", "\uFEFFa\n\uFEFFb": "a\nb"} {
		if got, err := textfile.Read(strings.NewReader(raw), 100); string(got) != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", raw, got, err, want)
		}
	}
}

func TestWhatIsNotTextIsRefusedByLine(t *testing.T) {
	for raw, want := range map[string]string{
		"a\r\nZo\xEB\n":                    "line 2: byte 0xEB is not valid UTF-8",
		"a\xC3":                            "line 1: byte 0xC3 is not valid UTF-8",
		"a\x00bc":                          "line 1: a NUL byte is not text",
		"\xFF\xFE\n\x00\x00\xD8a\x00":      "line 2: the text is not valid UTF-16",
		"\xFF\xFEa\x00b":                   "line 1: the text ends in the middle of a character",
		"\x00\x00\xFE\xFF\x00\x11\x00\x00": "line 1: the text is not valid UTF-32",
	} {
		_, err := textfile.Read(strings.NewReader(raw), 100)
		if bad, ok := errors.AsType[*textfile.Error](err); !ok || bad.Error() != want+"; save the file as UTF-8" {
			t.Errorf("%q: got %v; want %s", raw, err, want)
		}
	}
}

func TestReadStopsJustPastTheLimit(t *testing.T) {
	if _, err := textfile.Read(strings.NewReader("12345"), 5); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	r := strings.NewReader("1234567890")
	_, err := textfile.Read(r, 5)
	if err == nil || err.Error() != "the input is larger than the limit of 5 bytes" || r.Len() != 4 {
		t.Errorf("got %v, with %d bytes unread", err, r.Len())
	}
}

// idlePipe stands for a pipe whose writer is waiting for an answer.
type idlePipe struct{ t *testing.T }

func (p idlePipe) Read([]byte) (int, error) {
	p.t.Error("waited for input past the end of the line")
	return 0, io.EOF
}

func TestALineIsHandedOnWithoutWaitingForMore(t *testing.T) {
	for name, e := range encodings {
		t.Run(name, func(t *testing.T) {
			for _, line := range []string{"1\n", "{}\r", "{}\r\n"} {
				pipe := io.MultiReader(iotest.OneByteReader(encode(t, e, line)), idlePipe{t})
				got, err := bufio.NewReader(textfile.NewReader(pipe)).ReadString('\n')
				if got != strings.TrimSpace(line)+"\n" || err != nil {
					t.Errorf("%q: got %q, %v", line, got, err)
				}
			}
		})
	}
}

func TestReadingGoesOnAfterABadLine(t *testing.T) {
	lines := bufio.NewReader(textfile.NewReader(strings.NewReader("a\xEBb\xEB\r\ngood\n\xFF\n")))
	for _, want := range []struct {
		text    string
		badLine int
	}{{"a", 1}, {"good\n", 0}, {"", 3}} {
		text, err := lines.ReadString('\n')
		badLine := 0
		if bad, ok := errors.AsType[*textfile.Error](err); ok {
			badLine = bad.Line
		}
		if text != want.text || badLine != want.badLine {
			t.Errorf("got %q, %v; want %+v", text, err, want)
		}
	}
}

func TestAFailureWhileDetectingIsNotLost(t *testing.T) {
	failsOnce := iotest.TimeoutReader(iotest.OneByteReader(strings.NewReader("abc")))
	if _, err := io.ReadAll(textfile.NewReader(failsOnce)); !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("got %v", err)
	}
}
