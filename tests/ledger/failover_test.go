package ledger

import (
	"testing"

	"github.com/parley-engine/parley/internal/pgtest"
)

// A pair is a primary with a synchronous standby, behind an address that moves at a failover.
type pair struct {
	t                  *testing.T
	database           string
	primary, standby   *pgtest.Server
	front, replication *proxy
}

func newPair(t *testing.T) *pair {
	primary := pgtest.Start(t)
	return &pair{t: t, database: primary.NewDatabase(t), primary: primary, front: newProxy(t, primary.Address())}
}

func (p *pair) addStandby() {
	p.replication = newProxy(p.t, p.primary.Address())
	p.standby = p.primary.Standby(p.t, p.replication.address())
}

func (p *pair) crash() {
	p.front.point("")
	p.replication.point("")
	p.primary.Crash(p.t)
}

func (p *pair) promote() string {
	p.standby.Promote(p.t)
	p.primary = p.standby
	p.front.point(p.primary.Address())
	return via(p.database, p.primary.Address())
}

func TestTheLedgerHoldsThroughAFailover(t *testing.T) {
	t.Parallel()
	p := newPair(t)
	newTrial(t, via(p.database, p.front.address())).endure(failure{
		name: "primary crashed", says: saysDisconnected,
		prepare: p.addStandby, begin: p.crash, end: p.promote,
	})
}

// A primary that is cut off from its standby makes commits that no caller may be told of,
// since they die with it.
func TestTheLedgerHoldsThroughAFailoverAfterAPartition(t *testing.T) {
	t.Parallel()
	p := newPair(t)
	newTrial(t, via(p.database, p.front.address())).endure(failure{
		name: "standby cut off", says: saysTimeout,
		prepare: p.addStandby,
		begin:   func() { p.replication.inflict(1, frozen) },
		end:     func() string { p.crash(); return p.promote() },
	})
}
