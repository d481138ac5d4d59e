package ledger

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// A selfishPeer is no engine. It goes along with the freight protocol for a while, and tries
// whatever might win it a refund, or deny us one. It reads the books, so it knows where we stand.
type selfishPeer struct {
	chance  *rand.Rand
	books   *books
	threads map[*story]*dealings
	ids     int
}

// Dealings are what the peer remembers of a thread.
type dealings struct {
	order, seen int      // Its own last order, and our highest.
	ours        []string // The ids of all that we sent, reports too.
	quiet       bool     // It has fallen silent, and leaves the thread to time out or be purged.
}

func newSelfishPeer(chance *rand.Rand, books *books) *selfishPeer {
	return &selfishPeer{chance: chance, books: books, threads: map[*story]*dealings{}}
}

func (p *selfishPeer) dealings(key threads.Key) *dealings {
	s := p.books.story(key)
	if p.threads[s] == nil {
		p.threads[s] = &dealings{}
	}
	return p.threads[s]
}

// read takes a message of ours.
func (p *selfishPeer) read(m threads.Outbound) {
	var head struct {
		Order  int `json:"sender_order"`
		Thread struct {
			Order *int `json:"sender_order"`
		} `json:"~thread"`
	}
	must(0, json.Unmarshal(m.Plaintext, &head))
	if head.Thread.Order != nil {
		head.Order = *head.Thread.Order + 1
	}
	d := p.dealings(m.Thread)
	d.seen, d.ours = max(d.seen, head.Order), append(d.ours, m.ID)
}

// write returns what the peer sends next to a thread of ours, which may be nothing.
func (p *selfishPeer) write(key threads.Key) (posts []threads.Outbound) {
	s, d := p.books.story(key), p.dealings(key)
	for _, l := range p.choose(s, d) {
		p.ids++
		l.id = fmt.Sprint("s", p.ids)
		spec := p.books.specOf(key)
		p.number(&l, d, spec.Sequenced)
		posts = append(posts, threads.Outbound{Thread: threads.Key{Self: other(key.Self), ID: key.ID}, To: key.Self, ID: l.id, Plaintext: l.write(spec, key)})
	}
	return posts
}

func (p *selfishPeer) choose(s *story, d *dealings) []letter {
	// The further a thread has come, the more there is to gain.
	mischief := 4 + 3*len(s.path)
	if !s.status.Open() {
		mischief = 100
	}
	if d.quiet {
		return nil
	}
	if p.chance.IntN(100) >= mischief {
		if move, ok := pickMove(p.chance, s.ours.States[s.state], fsmspec.Receive); ok {
			return []letter{{name: move.Name}}
		}
		return nil
	}
	switch n := p.chance.IntN(100); {
	case n < 10:
		return []letter{{name: pick(p.chance, plainFreight.MessageNames()), bad: p.chance.IntN(4) == 0, crosses: p.chance.IntN(2) == 0}}
	case n < 20:
		return []letter{{name: pick(p.chance, []string{"cancel", "cancel", "shipment"}), crosses: true}}
	case n < 25:
		d.quiet = true
		return nil
	case n < 30:
		return p.storm(s, d)
	}
	return []letter{p.report(s, d)}
}

// storm returns more faults than the error limit allows.
func (p *selfishPeer) storm(s *story, d *dealings) (storm []letter) {
	for range plainFreight.MaxErrors.Count + 2 {
		storm = append(storm, pick(p.chance, []letter{{name: "nonsense"}, {name: "nonsense"}, {code: "e.m.storm", about: "nothing"}, p.report(s, d)}))
	}
	return storm
}

func (p *selfishPeer) report(s *story, d *dealings) letter {
	state := pick(p.chance, stateNames(s.theirs))
	l := letter{crosses: p.chance.IntN(3) == 0, code: pick(p.chance, []string{
		"e.m.mine", "e.m.mine", "e.m.mine", "e." + state + ".mine", "e." + state + ".mine", "e." + state + ".mine", "e.nowhere.mine",
		"e.p.mine", "e.p.mine", "e.p.mine", "e.p.mine", "e.p.req.too-late", "e.p.req.max-errors-exceeded", "e.p.req.out-of-sync",
		"mine", "w.m.stern", "w." + state + ".stern", "w.p.stern",
	})}
	if ids := slices.Concat(d.ours, messageIDs(s.all)); len(ids) > 0 && p.chance.IntN(4) > 0 {
		l.about = pick(p.chance, ids)
	}
	if p.chance.IntN(3) > 0 {
		l.keeps = p.forgePoint(s)
	}
	return l
}

func messageIDs(steps []*deed) (ids []string) {
	for _, d := range steps {
		if d.ID != "" {
			ids = append(ids, d.ID)
		}
	}
	return ids
}

// forgePoint returns a keeps header. Most have the right digest for some part of the exchange, and
// name a state that does commit, whether or not the peer can have been there.
func (p *selfishPeer) forgePoint(s *story) string {
	kept := s.path[:max(len(s.path)-pick(p.chance, []int{0, 0, 0, 1, 1, 2, p.chance.IntN(12)}), 0)]
	if p.chance.IntN(6) == 0 {
		kept = cutAt(s.path, count(s.path, threads.EventSent)-p.chance.IntN(3), count(s.path, threads.EventReceived)-p.chance.IntN(3))
	}
	digest, states := fmt.Sprintf("%08x", digestOf(kept)), stateNames(s.theirs)
	points := slices.DeleteFunc(slices.Clone(states), func(name string) bool { return !s.theirs.States[name].Commits })
	possible := slices.DeleteFunc(slices.Clone(points), func(name string) bool { return !mayHaveCommitted(s.theirs, s.path, kept, name) })
	switch n := p.chance.IntN(100); {
	case n < 10:
		return pick(p.chance, []string{
			`null`, `7`, `"done"`, `[]`, `{}`, `{"state":"done"}`, `{"digest":"` + digest + `"}`, `{"state":7,"digest":"` + digest + `"}`,
			`{"state":"done","digest":7}`, `{"state":"done","digest":"-1"}`, `{"state":"done","digest":"1` + digest + `"}`,
		})
	case n < 15:
		digest = fmt.Sprintf("%08x", p.chance.Uint32())
	case n < 25:
		states = []string{"nowhere", "", "p", "m", "Done!", s.state}
	case n < 60 && len(possible) > 0:
		states = possible
	case n < 85 && len(points) > 0:
		states = points
	}
	return string(must(json.Marshal(keeps{pick(p.chance, states), digest})))
}

// number gives a letter its orders. Those that are forged leave the peer's own count as it was.
func (p *selfishPeer) number(l *letter, d *dealings, sequenced bool) {
	l.order, l.seen = d.order+1, d.seen
	if l.crosses {
		l.seen = max(d.seen-pick(p.chance, []int{1, 1, 2, 3, 100}), 0)
	}
	switch n := p.chance.IntN(100); {
	case !sequenced && n >= 20 || n < 3:
		l.order = 0
		return
	case n < 5:
		l.order = max(d.order+pick(p.chance, []int{-100, -1, 0, 2, 3, 1000}), 1)
		return
	case n < 8:
		l.seen = pick(p.chance, []int{unsaid, 0, d.seen - 1, d.seen + 1, d.seen + 1000})
	}
	d.order++
}
