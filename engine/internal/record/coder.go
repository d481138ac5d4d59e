package record

import (
	"encoding/binary"
	"slices"
	"time"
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

// optional codes fields that most threads leave empty: as one 0 if all are, and else after a 1.
func (c *coder) optional(fields func()) {
	start, present := len(c.out), true
	if c.bool(&present); !present {
		return
	}
	if fields(); !c.reading && allZero(c.out[start+1:]) {
		c.out = append(c.out[:start], 0)
	}
}

func allZero(bytes []byte) bool {
	for _, b := range bytes {
		if b != 0 {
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
