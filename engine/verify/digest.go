package verify

import (
	"encoding/binary"
	"hash/maphash"
)

// A digest stands for a value. At 128 bits, two that differ do not meet in practice.
type digest [2]uint64

var seeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

// A hasher gathers the parts of a value, to be hashed.
type hasher []byte

func (w *hasher) sum() digest {
	return digest{maphash.Bytes(seeds[0], *w), maphash.Bytes(seeds[1], *w)}
}

func (w *hasher) reset() { *w = (*w)[:0] }

func (w *hasher) digest(d digest) {
	*w = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(*w, d[0]), d[1])
}

func (w *hasher) int(n int) {
	if uint(n+1) < 255 {
		*w = append(*w, byte(n+1))
	} else {
		*w = binary.LittleEndian.AppendUint64(append(*w, 255), uint64(n))
	}
}

func (w *hasher) ints(numbers ...int) {
	for _, n := range numbers {
		w.int(n)
	}
}

// bools writes up to eight flags.
func (w *hasher) bools(flags ...bool) {
	var bits byte
	for _, flag := range flags {
		if bits <<= 1; flag {
			bits |= 1
		}
	}
	*w = append(*w, bits)
}

func (w *hasher) strings(texts ...string) {
	for _, text := range texts {
		w.int(len(text))
		*w = append(*w, text...)
	}
}
