package record

import (
	"encoding/binary"
	"slices"
	"time"
)

// A coder moves values to or from their stored form. Each of its methods does
// both, so the format is written down once and the two directions cannot drift.
type coder struct {
	reading bool
	in      string
	out     []byte
	broken  bool // The input ran out, or made no sense.

	epoch int64   // Times are microseconds from here, which keeps them short.
	data  string  // The last snapshot.
	trail *[]Step // Where a sent message's text may stand already.
}

// int64 codes a zigzag varint.
func (c *coder) int64(p *int64) {
	if c.reading {
		*p = c.read()
	} else {
		c.out = binary.AppendVarint(c.out, *p)
	}
}

func (c *coder) read() int64 {
	var u uint64
	for i := 0; i < len(c.in) && i < binary.MaxVarintLen64; i++ {
		u |= uint64(c.in[i]&0x7f) << (7 * i)
		if c.in[i] < 0x80 {
			c.in = c.in[i+1:]
			return int64(u>>1) ^ -int64(u&1)
		}
	}
	return int64(c.fail())
}

func (c *coder) fail() int {
	c.in, c.broken = "", true
	return 0
}

func (c *coder) ints(ps ...*int) {
	for _, p := range ps {
		if c.reading {
			*p = int(c.read())
		} else {
			c.out = binary.AppendVarint(c.out, int64(*p))
		}
	}
}

// index codes, in one byte, a number from 0 up to, but not including, limit.
func (c *coder) index(n, limit int) int {
	if !c.reading {
		c.out = append(c.out, byte(n))
		return n
	}
	if c.in == "" || int(c.in[0]) >= limit {
		return c.fail()
	}
	n, c.in = int(c.in[0]), c.in[1:]
	return n
}

// length codes the size of what follows, which the input must have room for.
func (c *coder) length(n int) int {
	if !c.reading {
		c.out = binary.AppendVarint(c.out, int64(n))
		return n
	}
	if read := c.read(); 0 <= read && read <= int64(len(c.in)) {
		return int(read)
	}
	return c.fail()
}

func (c *coder) bool(p *bool) {
	n := 0
	if *p {
		n = 1
	}
	*p = c.index(n, 2) == 1
}

func (c *coder) string(p *string) {
	if n := c.length(len(*p)); c.reading {
		*p, c.in = c.in[:n], c.in[n:]
	} else {
		c.out = append(c.out, *p...)
	}
}

// stringOr codes a string that takes no room when it is the usual one.
func (c *coder) stringOr(p *string, usual string) {
	same := !c.reading && *p == usual
	if c.bool(&same); same {
		*p = usual
	} else {
		c.string(p)
	}
}

func (c *coder) time(p *time.Time) {
	set := !p.IsZero()
	if c.bool(&set); !set {
		return
	}
	micros := p.UnixMicro() - c.epoch
	if c.int64(&micros); c.reading {
		*p = time.UnixMicro(c.epoch + micros).UTC()
	}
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
