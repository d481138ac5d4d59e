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
	if !c.reading {
		c.out = binary.AppendVarint(c.out, *p)
		return
	}
	var u uint64
	for i := 0; i < len(c.in) && i < binary.MaxVarintLen64; i++ {
		u |= uint64(c.in[i]&0x7f) << (7 * i)
		if c.in[i] < 0x80 {
			*p, c.in = int64(u>>1)^-int64(u&1), c.in[i+1:]
			return
		}
	}
	*p, c.in, c.broken = 0, "", true
}

func (c *coder) ints(ps ...*int) {
	for _, p := range ps {
		n := int64(*p)
		c.int64(&n)
		*p = int(n)
	}
}

// index codes a number from 0 up to, but not including, limit.
func (c *coder) index(p *int, limit int) {
	if c.ints(p); c.reading && (*p < 0 || *p >= limit) {
		*p, c.in, c.broken = 0, "", true
	}
}

// length codes the size of what follows, which the input must have room for.
func (c *coder) length(p *int) {
	if c.ints(p); c.reading && (*p < 0 || *p > len(c.in)) {
		*p, c.in, c.broken = 0, "", true
	}
}

func (c *coder) bool(p *bool) {
	n := 0
	if *p {
		n = 1
	}
	c.index(&n, 2)
	*p = n == 1
}

func (c *coder) string(p *string) {
	n := len(*p)
	if c.length(&n); c.reading {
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
	n := len(*p)
	if c.length(&n); c.reading && n > 0 {
		*p = slices.Grow((*p)[:0], n+1)[:n]
		clear(*p)
	}
	for i := range n {
		code(c, &(*p)[i])
	}
}
