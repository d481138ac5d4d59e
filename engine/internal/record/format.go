package record

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"strconv"

	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Format is the version of the stored form. A value is that one byte, the fields in
// the order of layout.go, and a checksum. The key, peer, protocol and status are
// the store's to keep. Every earlier format is read too.
//
// A further field needs no new format: it goes at the end of an optional group. See [coder.optional].
const Format = 3

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A Codec turns threads into their stored form and back. It keeps a buffer, so
// one goroutine uses it at a time.
type Codec struct{ coder coder }

// checksum is a CRC-32C of a value's body and of the names from which its messages
// unpack. Every later format must keep it, or this one would call that corrupt.
func (c *Codec) checksum(rec *threads.Record) uint32 {
	body := len(c.coder.out)
	for _, name := range [...]string{rec.Key.Self, rec.Key.ID, rec.Peer, string(rec.Protocol)} {
		c.coder.out = append(append(c.coder.out, name...), 0)
	}
	sum := crc32.Checksum(c.coder.out, castagnoli)
	c.coder.out = c.coder.out[:body]
	return sum
}

// Encode returns the record of t, without a due time.
func (c *Codec) Encode(t *Thread) threads.Record {
	t.stepped = ""
	return c.EncodeDeliveries(t)
}

// EncodeDeliveries is [Codec.Encode] for a thread of which only the outbox has changed since
// it was last read or written. The rest is copied.
func (c *Codec) EncodeDeliveries(t *Thread) threads.Record {
	rec := threads.Record{
		Key: t.Key, Version: t.Version, Peer: t.Peer, Protocol: t.Protocol, Status: t.listedStatus(),
		Undelivered: t.Outbox[Undelivered].Len() > 0 || t.Jobs.Failure != "",
	}
	if c.coder.reset(Format); t.stepped == "" {
		c.coder.thread(t)
	} else {
		c.coder.out = append(c.coder.out, t.stepped...)
	}
	end := len(c.coder.out)
	c.coder.deliveries(t)
	sum := c.checksum(&rec)
	rec.Value = string(binary.LittleEndian.AppendUint32(c.coder.out, sum))
	t.stepped = rec.Value[1:end]
	return rec
}

// listedStatus is the status that the store is shown. A record that never began stays
// open there however it ended, so that it counts against its peer until it is purged.
func (t *Thread) listedStatus() threads.Status {
	if !t.Begun && (t.Status == threads.Abandoned || t.Status == threads.Silenced) {
		return threads.Reset
	}
	return t.Status
}

// Decode fills t from a record. It reuses the slices of t, and its strings share
// the record's memory. The large texts that t has at hand stay so, if it is the same thread.
func (c *Codec) Decode(rec *threads.Record, t *Thread) error {
	end := max(len(rec.Value)-crc32.Size, 0)
	c.coder.out = append(c.coder.out[:0], rec.Value[:end]...)
	if end == 0 || binary.LittleEndian.Uint32([]byte(rec.Value[end:])) != c.checksum(rec) {
		return corrupt(rec.Key, "its checksum is wrong")
	}
	buf := c.coder.out
	if buf[0] < 1 || buf[0] > Format {
		return &problem.Error{
			Kind: problem.UnsupportedVersion, ProtocolVersion: strconv.Itoa(int(buf[0])), SupportedMajors: []int{1, Format},
			Text: fmt.Sprintf("thread %s is stored in format %d, and this version of Parley reads up to %d", plain.Quote(rec.Key.ID), buf[0], Format),
		}
	}
	key, atHand := t.Key, t.Large.atHand
	if t.Clear(); key == rec.Key {
		t.Large.atHand = atHand
	}
	t.Key, t.Version, t.Peer, t.Protocol, t.Status = rec.Key, rec.Version, rec.Peer, rec.Protocol, rec.Status
	c.coder = coder{format: buf[0], reading: true, in: rec.Value[1:end], out: buf}
	if c.coder.thread(t); c.coder.format == Format {
		t.stepped = c.coder.in[:c.coder.at]
	}
	if c.coder.format >= 2 {
		c.coder.deliveries(t)
	}
	if c.coder.newer {
		return &problem.Error{
			Kind: problem.UnsupportedVersion, ProtocolVersion: strconv.Itoa(Format), SupportedMajors: []int{1, Format},
			Text: fmt.Sprintf("thread %s has fields that only a later version of Parley reads", plain.Quote(rec.Key.ID)),
		}
	}
	if c.coder.broken || c.coder.at < len(c.coder.in) {
		return corrupt(rec.Key, "its fields cannot be read")
	}
	return nil
}

// Release lets go of the last record, and of a buffer that an unusual one has swollen.
func (c *Codec) Release() {
	const usual = 64 << 10
	if c.coder = (coder{out: c.coder.out}); cap(c.coder.out) > usual {
		c.coder.out = nil
	}
}

// Clear empties t but keeps the room in its busiest slices.
func (t *Thread) Clear() {
	clear(t.Trail)
	clear(t.Sent)
	*t = Thread{Trail: t.Trail[:0], Sent: t.Sent[:0], Past: Past{Undone: t.Past.Undone[:0]}}
}

func corrupt(key threads.Key, why string) error {
	return &problem.Error{Kind: problem.InvalidState, Text: fmt.Sprintf("thread %s is corrupt: %s", plain.Quote(key.ID), why)}
}
