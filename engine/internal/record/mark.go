package record

// A Mark is what a thread remembers of a message id for its whole life: whose
// message it was, and a Seq.
type Mark int64

// The kinds of mark, and what the Seq of each is.
const (
	Theirs     Mark = iota // The peer's: when it came.
	OurStep                // Our message of the protocol: its step.
	OurWarning             // The step that it was about, or 0.
	OurOther               // Our error report or ack: nothing.

	kindBits = 2
	seqBits  = 38
)

// At returns the mark of this kind with the given Seq.
func (m Mark) At(seq int64) Mark { return Mark(seq)<<kindBits | m.Kind() }

// Kind returns the mark without its Seq.
func (m Mark) Kind() Mark { return m & (1<<kindBits - 1) }

// Seq returns the mark's Seq.
func (m Mark) Seq() int64 { return int64(m >> kindBits & (1<<seqBits - 1)) }

// With returns the mark with some bits of a digest of its message.
func (m Mark) With(digest uint32) Mark { return m | Mark(digest>>9|1)<<(kindBits+seqBits) }

// HasDigest reports whether the mark can tell its message from another with the same id.
func (m Mark) HasDigest() bool { return m>>(kindBits+seqBits) != 0 }

// Fits reports whether the mark has this digest.
func (m Mark) Fits(digest uint32) bool { return m == m.At(m.Seq()).With(digest) }

// OurReport reports whether the id is ours, but no message of the protocol.
func (m Mark) OurReport() bool { return m.Kind() == OurWarning || m.Kind() == OurOther }
