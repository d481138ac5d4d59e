package verify

import (
	"encoding/binary"
	"hash/maphash"
)

// A digest stands for a value. At 128 bits, two that differ do not meet in practice.
type digest [2]uint64

var seeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func hash(text string) digest {
	return digest{maphash.String(seeds[0], text), maphash.String(seeds[1], text)}
}

func (d digest) appendTo(b []byte) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(b, d[0]), d[1])
}

func appendInts(b []byte, numbers ...int) []byte {
	for _, n := range numbers {
		b = binary.AppendVarint(b, int64(n))
	}
	return b
}

func appendBools(b []byte, flags ...bool) []byte {
	for _, flag := range flags {
		if b = append(b, 0); flag {
			b[len(b)-1] = 1
		}
	}
	return b
}
