package engine

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/threads"
)

// A share is the room that one piece of work on a thread takes up while it is under way.
type share struct {
	route
	key   threads.Key
	bytes int64
	// since is when it fell due, or zero if it has failed before.
	since time.Time
	// waitsSince is when it began to wait for its turn, or fell due if that is known.
	waitsSince time.Time
}

const (
	roomBytes = 32 << 20 // For all that is under way in one room.
	peerBytes = 8 << 20  // For one peer's part of that. One piece of any size fits an idle peer.
	// smallBytes is what a share may have without counting, since the number of them is bounded.
	smallBytes = 8 << 10

	maxWaiting   = 100_000 // Past this or waitingBytes of keys, work stays in the store for a lease.
	waitingBytes = 16 << 20
)

// A room bounds one kind of work, in all and for each peer, and gives the peers their turns.
// What has to wait is known by its key alone, and holds no lease.
//
// Peers that hang can fill a room. So its last quarter is kept for peers that have nothing else
// under way: for work that fell due only after the room got busy, and for the next piece of a
// peer whose last went well.
type room struct {
	most, mostPerPeer int

	mu        sync.Mutex
	load      load
	peers     map[string]*peerLoad
	turns     []*peerLoad // Those with work that waits for nothing but the room as a whole.
	succeeded []*peerLoad // Those whose last piece has just gone well.
	waiting   map[threads.Key]bool
	keyBytes  int
	busySince time.Time // When it was last found to be no more than a third full.
	paused    bool
}

type load struct {
	count int
	bytes int64
}

type peerLoad struct {
	load
	waiting []share
	inTurns bool
}

func newRoom(most, mostPerPeer int) *room {
	return &room{most: most, mostPerPeer: mostPerPeer, peers: map[string]*peerLoad{}, waiting: map[threads.Key]bool{}}
}

func (s *share) weight() int64 {
	if s.bytes <= smallBytes {
		return 0
	}
	return s.bytes
}

func (l *load) fits(s *share, count int, bytes int64) bool {
	return l.count < count && (l.bytes == 0 || s.weight() == 0 || l.bytes+s.weight() <= bytes)
}

func (l *load) add(s *share, sign int) {
	l.count, l.bytes = l.count+sign, l.bytes+int64(sign)*s.weight()
}

// fits reports whether there is room for a share, with the last quarter or without.
func (r *room) fits(s *share, reserve bool) bool {
	if reserve {
		return r.load.fits(s, r.most, roomBytes)
	}
	return r.load.fits(s, r.most-r.most/4, roomBytes-roomBytes/4)
}

func (r *room) peer(name string) *peerLoad {
	p := r.peers[name]
	if p == nil {
		p = new(peerLoad)
		r.peers[name] = p
	}
	return p
}

// admit takes up a share if it can begin now.
func (r *room) admit(s share, now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.load.count <= r.most/3 && r.load.bytes <= roomBytes/3 {
		r.busySince = now
	}
	p := r.peers[s.peer]
	if r.paused || !r.fits(&s, (p == nil || p.count == 0) && !s.since.Before(r.busySince)) {
		return false
	}
	// It goes behind what waits, unless that waits for bytes, of which it takes none.
	if p != nil && (!p.fits(&s, r.mostPerPeer, peerBytes) || len(p.waiting) > 0 && (s.weight() > 0 || p.waiting[0].weight() == 0)) {
		return false
	}
	r.load.add(&s, 1)
	r.peer(s.peer).add(&s, 1)
	return true
}

// release gives a share back, and says whether its work succeeded.
func (r *room) release(s *share, well bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.peers[s.peer]
	r.load.add(s, -1)
	p.add(s, -1)
	if p.count == 0 && len(p.waiting) == 0 {
		delete(r.peers, s.peer)
	} else if p.count == 0 && well {
		r.succeeded = append(r.succeeded, p)
	}
	r.line(p)
}

func (s *share) keyBytes() int { return len(s.key.Self) + len(s.key.ID) + len(s.peer) }

// wait has a share wait for its turn, unless it does already or too many do. One peer may
// have a quarter of the places, and more while half are free.
func (r *room) wait(s share) {
	r.mu.Lock()
	defer r.mu.Unlock()
	used := max(len(r.waiting)*100/maxWaiting, (r.keyBytes+s.keyBytes())*100/waitingBytes)
	if p := r.peers[s.peer]; r.waiting[s.key] || used >= 100 || used >= 50 && p != nil && len(p.waiting) >= len(r.waiting)/4 {
		return
	}
	// The names may be parts of a whole record.
	s.key, s.peer = threads.Key{Self: strings.Clone(s.key.Self), ID: strings.Clone(s.key.ID)}, strings.Clone(s.peer)
	p := r.peer(s.peer)
	p.waiting, r.waiting[s.key], r.keyBytes = append(p.waiting, s), true, r.keyBytes+s.keyBytes()
	r.line(p)
}

func (r *room) line(p *peerLoad) {
	if !p.inTurns && len(p.waiting) > 0 && p.fits(&p.waiting[0], r.mostPerPeer, peerBytes) {
		r.turns, p.inTurns = append(r.turns, p), true
	}
}

// next takes up the share whose turn it is, if one can begin.
func (r *room) next() *share {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.whoseTurn()
	if p == nil {
		return nil
	}
	s := p.waiting[0]
	p.waiting, r.keyBytes = p.waiting[1:], r.keyBytes-s.keyBytes()
	delete(r.waiting, s.key)
	r.load.add(&s, 1)
	p.add(&s, 1)
	r.line(p)
	return &s
}

// whoseTurn takes the peer that is to go next out of the line.
func (r *room) whoseTurn() (p *peerLoad) {
	if r.paused {
		return nil
	}
	at := -1
	if r.fits(new(share), false) {
		at = slices.IndexFunc(r.turns, func(p *peerLoad) bool { return r.fits(&p.waiting[0], false) })
	}
	for ; at < 0 && len(r.succeeded) > 0; r.succeeded = r.succeeded[1:] {
		if p := r.succeeded[0]; p.inTurns && p.count == 0 && r.fits(&p.waiting[0], true) {
			at = slices.Index(r.turns, p)
		}
	}
	// The newest in the line are the likeliest not to be among those that filled the room.
	for i := len(r.turns) - 1; at < 0 && i >= max(len(r.turns)-64, 0); i-- {
		if p := r.turns[i]; p.count == 0 && !p.waiting[0].since.Before(r.busySince) && r.fits(&p.waiting[0], true) {
			at = i
		}
	}
	if at < 0 {
		return nil
	}
	p = r.turns[at]
	copy(r.turns[1:], r.turns[:at])
	r.turns, p.inTurns = r.turns[1:], false
	return p
}

// pause lets nothing begin, or lets it again.
func (r *room) pause(paused bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.paused = paused
}

// oldest returns since when the work that has waited longest has, or zero if none waits.
func (r *room) oldest() (since time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, p := range r.peers {
		if len(p.waiting) > 0 {
			since = record.Earliest(since, p.waiting[0].waitsSince)
		}
	}
	return since
}

// keys returns those of all that waits.
func (r *room) keys() []threads.Key {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Keys(r.waiting))
}
