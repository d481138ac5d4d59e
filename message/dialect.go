package message

// A Dialect is a way of writing a plaintext message.
type Dialect string

// The dialects. The empty Dialect is V2.
const (
	V2    Dialect = "didcomm-v2" // DIDComm Messaging v2.
	Aries Dialect = "aries"      // DIDComm v1, as the Aries RFCs define it.
	Iden3 Dialect = "iden3"      // iden3comm.
)

// Valid reports whether d is one of the dialects, or empty.
func (d Dialect) Valid() bool {
	return d == "" || d == V2 || d == Aries || d == Iden3
}
