package ident

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/google/uuid"
)

// Derive returns a UUID that follows from a time, a number and some names, and that
// differs if any of them does. Hosts store the result, so the method never changes.
func Derive(at time.Time, number int64, names ...string) string {
	input := binary.AppendVarint(binary.AppendVarint(make([]byte, 0, 256), at.UnixMicro()), number)
	for _, name := range names {
		input = append(binary.AppendUvarint(input, uint64(len(name))), name...)
	}
	sum := sha256.Sum256(input)
	id := uuid.UUID(sum[:16])
	id[6], id[8] = id[6]&0x0f|0x80, id[8]&0x3f|0x80 // Version 8, of RFC 9562.
	return id.String()
}
