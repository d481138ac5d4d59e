package record

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/parley-engine/parley/internal/keeps"
)

// A coder moves values to or from their stored form. Each of its methods does
// both, so the format is written down once and the two directions cannot drift.
// A zero value is always written as zero bytes, on which [coder.optional] relies.
type coder struct {
	format  byte
	reading bool
	in      string
	at      int // In the input.
	out     []byte
	broken  bool // The input ran out, or made no sense.
	newer   bool // The input has a field that a later version has added.
	groups  int  // How many optional groups are being read, one within the other.

	epoch int64      // Times are microseconds from here, which keeps them short.
	words [16]string // The first names that were spelled out.
	known int        // How many of those there are.
}

// reset readies the coder to write a value of the given format.
func (c *coder) reset(format byte) {
	clear(c.words[:c.known])
	c.format, c.reading, c.in, c.at, c.broken, c.epoch, c.known = format, false, "", 0, false, 0, 0
	c.out = append(slices.Grow(c.out[:0], 1<<10), format)
}

// uint codes a varint, and returns it.
func (c *coder) uint(n uint64) uint64 {
	if !c.reading {
		c.out = binary.AppendUvarint(c.out, n)
		return n
	}
	if c.at == len(c.in) && c.groups > 0 {
		return 0 // The writer of the group did not have this field yet.
	}
	n = 0
	for shift := 0; c.at < len(c.in) && shift < 64; shift += 7 {
		b := c.in[c.at]
		c.at++
		if n |= uint64(b&0x7f) << (shift & 63); b < 0x80 {
			return n
		}
	}
	return uint64(c.fail())
}

func (c *coder) fail() int {
	c.at, c.broken = len(c.in), true
	return 0
}

// int64 codes a number that is seldom negative.
func (c *coder) int64(p *int64) {
	if c.reading {
		*p = int64(c.uint(0))
	} else {
		c.out = binary.AppendUvarint(c.out, uint64(*p))
	}
}

func (c *coder) digest(p *keeps.Digest) { *p = keeps.Digest(c.uint(uint64(*p))) }

func (c *coder) ints(ps ...*int) {
	for _, p := range ps {
		if c.reading {
			*p = int(c.uint(0))
		} else {
			c.out = binary.AppendUvarint(c.out, uint64(*p))
		}
	}
}

// index codes a number from 0 up to, but not including, limit.
func (c *coder) index(n, limit int) int {
	if coded := c.uint(uint64(n)); coded < uint64(limit) {
		return int(coded)
	}
	return c.fail()
}

// length codes the size of what follows, which the input must have room for.
func (c *coder) length(n int) int {
	if coded := c.uint(uint64(n)); !c.reading || coded <= uint64(len(c.in)-c.at) {
		return int(coded)
	}
	return c.fail()
}

func (c *coder) bool(p *bool) {
	switch {
	case c.reading:
		*p = c.index(0, 2) == 1
	case *p:
		c.out = append(c.out, 1)
	default:
		c.out = append(c.out, 0)
	}
}

func (c *coder) string(p *string) {
	if !c.reading {
		c.out = append(binary.AppendUvarint(c.out, uint64(len(*p))), *p...)
	} else if n := c.length(0); n > 0 {
		*p = c.in[c.at : c.at+n]
		c.at += n
	}
}

// stringOr codes a string that takes no room when it is the usual one.
func (c *coder) stringOr(p *string, usual string) {
	differs := !c.reading && *p != usual
	if c.bool(&differs); differs {
		c.string(p)
	} else if c.reading {
		*p = usual
	}
}

// word codes a name that tends to come again: by its number from 1 if it has come
// before, and else as 0 and the string.
func (c *coder) word(p *string) {
	n := 0
	if !c.reading {
		n = slices.Index(c.words[:c.known], *p) + 1
	}
	if n = c.index(n, c.known+1); n > 0 {
		if c.reading {
			*p = c.words[n-1]
		}
	} else if c.string(p); *p != "" && c.known < len(c.words) {
		c.words[c.known] = *p
		c.known++
	}
}

// time codes 0 for the zero time, and else one more than its zigzag distance from the epoch.
func (c *coder) time(p *time.Time) {
	var n uint64
	if !c.reading && !p.IsZero() {
		micros := p.UnixMicro() - c.epoch
		n = uint64(micros<<1^micros>>63) + 1
	}
	// A time is also cut to the microsecond where it lies, so that it is as if read.
	if n = c.uint(n); n > 0 && (c.reading || p.Nanosecond()%1000 != 0) {
		*p = time.UnixMicro(c.epoch + (int64((n-1)>>1) ^ -int64((n-1)&1))).UTC()
	}
}

// optional codes a group of fields that most threads leave empty: as one 0 if all are, and
// else after their length. Before format 3 there was a 1 in place of the length.
//
// So a field can be added at the end of any group. It reads as zero from a value that was
// written without it. A version that lacks it reads every value in which it is zero, and
// refuses the others, since it would lose the field.
func (c *coder) optional(fields func()) {
	switch {
	case !c.reading:
		start := len(c.out)
		c.out = append(c.out, 0)
		fields()
		c.closeGroup(start)
	case c.format < 3:
		if c.index(0, 2) == 1 {
			fields()
		}
	default:
		if n := c.length(0); n > 0 {
			c.readGroup(n, fields)
		}
	}
}

// closeGroup writes the length of a group into the byte that was left for it.
func (c *coder) closeGroup(start int) {
	switch group := c.out[start+1:]; {
	case allZero(group):
		c.out = c.out[:start+1]
	case len(group) < 0x80:
		c.out[start] = byte(len(group))
	default:
		var length [binary.MaxVarintLen64]byte
		c.out = slices.Replace(c.out, start, start+1, binary.AppendUvarint(length[:0], uint64(len(group)))...)
	}
}

func (c *coder) readGroup(length int, fields func()) {
	whole := c.in
	c.in, c.groups = whole[:c.at+length], c.groups+1
	fields()
	c.newer = c.newer || !allZero(c.in[c.at:])
	c.in, c.at, c.groups = whole, len(c.in), c.groups-1
}

// added codes a group that format 3 has added to the end of a list's item, or of another
// value with no group of its own. The next field of that value goes there too.
func (c *coder) added(fields func()) {
	if c.format >= 3 {
		c.optional(fields)
	}
}

// noFields is a group that has none yet.
func noFields() {}

func allZero[T string | []byte](bytes T) bool {
	for i := range len(bytes) {
		if bytes[i] != 0 {
			return false
		}
	}
	return true
}

// present codes whether a pointer is set, and reports that.
func present[T any](c *coder, p **T) bool {
	set := *p != nil
	if c.bool(&set); set && c.reading {
		*p = new(T)
	}
	return set
}

func list[T any](c *coder, p *[]T, code func(*coder, *T)) {
	n := c.length(len(*p))
	if c.reading && n > 0 {
		*p = slices.Grow((*p)[:0], n+1)[:n]
		clear(*p)
	}
	for i := range n {
		code(c, &(*p)[i])
	}
}
