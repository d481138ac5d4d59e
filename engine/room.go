package engine

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/parley-engine/parley/threads"
)

// A share is the room that one piece of work on a thread takes up while it is under way.
type share struct {
	route
	key   threads.Key
	bytes int64
	// since is when it fell due, or zero if it has failed before.
	since time.Time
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
// Peers that hang can fill a room. So the last quarter is kept for work that fell due only
// after the rest was full, of peers that have nothing else under way.
type room struct {
	most, mostPerPeer int

	mu        sync.Mutex
	load      load
	peers     map[string]*peerLoad
	turns     []*peerLoad // Those with work that waits for nothing but the room as a whole.
	waiting   map[threads.Key]bool
	keyBytes  int
	fullSince time.Time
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

func (r *room) usual() int { return r.most - r.most/4 }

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
	p, most := r.peers[s.peer], r.usual()
	if r.load.count < most/2 {
		r.fullSince = time.Time{}
	} else if r.load.count >= most && r.fullSince.IsZero() {
		r.fullSince = now
	}
	if p == nil && !r.fullSince.IsZero() && !s.since.Before(r.fullSince) {
		most = r.most
	}
	if r.paused || !r.load.fits(&s, most, roomBytes) || p != nil && (len(p.waiting) > 0 || !p.fits(&s, r.mostPerPeer, peerBytes)) {
		return false
	}
	r.load.add(&s, 1)
	r.peer(s.peer).add(&s, 1)
	return true
}

// release gives a share back.
func (r *room) release(s *share) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.peers[s.peer]
	r.load.add(s, -1)
	if p.add(s, -1); p.count == 0 && len(p.waiting) == 0 {
		delete(r.peers, s.peer)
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
	if r.paused || r.load.count >= r.usual() {
		return nil
	}
	i := slices.IndexFunc(r.turns, func(p *peerLoad) bool { return r.load.fits(&p.waiting[0], r.usual(), roomBytes) })
	if i < 0 {
		return nil
	}
	p := r.turns[i]
	copy(r.turns[1:], r.turns[:i])
	s := p.waiting[0]
	r.turns, p.waiting, p.inTurns, r.keyBytes = r.turns[1:], p.waiting[1:], false, r.keyBytes-s.keyBytes()
	delete(r.waiting, s.key)
	r.load.add(&s, 1)
	p.add(&s, 1)
	r.line(p)
	return &s
}

// pause lets nothing begin, or lets it again.
func (r *room) pause(paused bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.paused = paused
}

// keys returns those of all that waits.
func (r *room) keys() []threads.Key {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Keys(r.waiting))
}
