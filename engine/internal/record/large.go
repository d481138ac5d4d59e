package record

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/parley-engine/parley/threads"
)

// Large is the length past which a text is stored beside its thread, as an item of the
// outbox. It is written once, and the record and its parcels have a [Ref] in its place.
const Large = 2 << 10

// A Ref stands for a large text: a zero byte, with which no JSON begins, and then the
// text's number, length and checksum.
type Ref string

const refLen = 1 + 8 + 4 + 4

func isRef(text string) bool { return len(text) == refLen && text[0] == 0 }

func newRef(number int64, text string) Ref {
	ref := binary.BigEndian.AppendUint64(make([]byte, 1, refLen), uint64(number))
	ref = binary.BigEndian.AppendUint32(ref, uint32(len(text)))
	return Ref(binary.BigEndian.AppendUint32(ref, crc32.Checksum([]byte(text), castagnoli)))
}

func (r Ref) number() int64 { return int64(binary.BigEndian.Uint64([]byte(r[1:9]))) }

// Seq returns the store's number for the item that holds the text.
func (r Ref) Seq() int64 { return textLane.Seq(r.number()) }

// Matches reports whether this is the text that r stands for.
func (r Ref) Matches(text string) bool { return newRef(r.number(), text) == r }

// Size returns the length of a text, or of the one that it stands for.
func Size(text string) int64 {
	if isRef(text) {
		return int64(binary.BigEndian.Uint32([]byte(text[9:13])))
	}
	return int64(len(text))
}

// LargeTexts is what a thread knows of its large texts.
type LargeTexts struct {
	Count int64        // How many it has had.
	Texts []StoredText // Those that are stored, in order of number.
	// Parcels is the size of those that only parcels still need.
	Parcels int64

	atHand []known
	wanted Ref
}

// A StoredText is one stored text. It stays while the record refers to it, and until the
// head of each lane has reached Until.
type StoredText struct {
	Ref   Ref
	Until [len(Outbox{})]int64
}

type known struct {
	ref  Ref
	text string
}

// Size returns the bytes in all the texts.
func (b *LargeTexts) Size() (size int64) {
	for _, stored := range b.Texts {
		size += Size(string(stored.Ref))
	}
	return size
}

// InUse reports whether any large text has been read or written since the thread was cleared.
func (b *LargeTexts) InUse() bool { return len(b.atHand) > 0 }

var errWanted = errors.New("a large text has yet to be fetched")

// Read returns a text of the thread's. If that is large and not at hand, [LargeTexts.Wanted]
// says so from then on: all that was done to the thread is void, and is to be done again.
func (b *LargeTexts) Read(text string) (string, error) {
	if !isRef(text) {
		return text, b.check()
	}
	if i := slices.IndexFunc(b.atHand, func(k known) bool { return k.ref == Ref(text) }); i >= 0 {
		return b.atHand[i].text, b.check()
	}
	if b.wanted == "" {
		b.wanted = Ref(text)
	}
	return "", errWanted
}

func (b *LargeTexts) check() error {
	if b.wanted != "" {
		return errWanted
	}
	return nil
}

// Wanted returns the first text that was not at hand, if any, and up to more of those
// after it, which tend to be wanted next.
func (b *LargeTexts) Wanted(more int) (refs []Ref) {
	if b.wanted == "" {
		return nil
	}
	refs = append(refs, b.wanted)
	for _, stored := range b.Texts {
		if stored.Ref > b.wanted && len(refs) <= more && !slices.ContainsFunc(b.atHand, func(k known) bool { return k.ref == stored.Ref }) {
			refs = append(refs, stored.Ref)
		}
	}
	return refs
}

// Supply puts a text at hand.
func (b *LargeTexts) Supply(ref Ref, text string) { b.atHand = append(b.atHand, known{ref, text}) }

// store returns the ref of a large text, and has the change store it unless it is stored.
func (b *LargeTexts) store(text string, change *threads.Change) Ref {
	if i := slices.IndexFunc(b.atHand, func(k known) bool { return k.text == text && b.stored(k.ref) != nil }); i >= 0 {
		return b.atHand[i].ref
	}
	ref := newRef(b.Count, text)
	b.Count, b.Texts = b.Count+1, append(b.Texts, StoredText{Ref: ref})
	b.Supply(ref, text)
	// A part of a longer string would keep all of that alive in a store in memory.
	change.Put = append(change.Put, threads.Item{Seq: ref.Seq(), Value: strings.Clone(text)})
	return ref
}

// pin keeps a text until a lane's head has reached the given number.
func (b *LargeTexts) pin(ref Ref, lane Lane, until int64) {
	if stored := b.stored(ref); stored != nil {
		stored.Until[lane] = until
	}
}

func (b *LargeTexts) stored(ref Ref) *StoredText {
	if i := slices.IndexFunc(b.Texts, func(stored StoredText) bool { return stored.Ref == ref }); i >= 0 {
		return &b.Texts[i]
	}
	return nil
}

// LargestFor returns the length of the largest text that a lane's parcels need.
func (t *Thread) LargestFor(lane Lane) (size int64) {
	for _, stored := range t.Large.Texts {
		if t.Outbox[lane].Head < stored.Until[lane] {
			size = max(size, Size(string(stored.Ref)))
		}
	}
	return size
}

// StoreLarge moves the thread's large texts into a change, and has that remove those which
// nothing needs any more. It comes last before a commit.
func (t *Thread) StoreLarge(change *threads.Change) {
	var used []Ref
	text := func(p *string) {
		if len(*p) > Large {
			*p = string(t.Large.store(*p, change))
		}
		if isRef(*p) {
			used = append(used, Ref(*p))
		}
	}
	packed := func(p *Packed) {
		if len(*p) <= Large && len(t.Large.Texts) == 0 {
			return
		}
		head, rest := p.cut()
		if len(rest) > Large {
			rest = t.unpack(*p)
		}
		if text(&rest); isRef(rest) {
			*p = Packed(head + rest)
		}
	}
	text(&t.Data)
	for i := range t.Trail {
		packed(&t.Trail[i].Message)
		text(&t.Trail[i].Body)
		text(&t.Trail[i].Undo.Put)
	}
	for i := range t.Visits {
		text(&t.Visits[i].Data)
	}
	for i := range t.Sent {
		packed(&t.Sent[i].Message)
	}
	for _, arrivals := range [...][]Arrival{t.Held, t.Parked} {
		for i := range arrivals {
			text(&arrivals[i].Plaintext)
		}
	}
	t.dropUnused(used, change)
}

func (t *Thread) dropUnused(used []Ref, change *threads.Change) {
	t.Large.Parcels = 0
	t.Large.Texts = slices.DeleteFunc(t.Large.Texts, func(stored StoredText) bool {
		if slices.Contains(used, stored.Ref) {
			return false
		}
		for lane, until := range stored.Until {
			if t.Outbox[lane].Head < until {
				t.Large.Parcels += Size(string(stored.Ref))
				return false
			}
		}
		change.Remove = append(change.Remove, stored.Ref.Seq())
		return true
	})
}
