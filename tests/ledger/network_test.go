package ledger

import (
	"net/url"
	"regexp"
	"testing"

	"github.com/parley-engine/parley/internal/pgtest"
)

// via returns a database's URL with another host and port.
func via(database, address string) string {
	u := must(url.Parse(database))
	u.Host = address
	return u.String()
}

func TestTheLedgerHoldsOnABadNetwork(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	database, network := server.NewDatabase(t), newProxy(t, server.Address())
	// What froze in one round stays so while work must resume, and arrives late in the next.
	spell := func(name string, says *regexp.Regexp, harms ...harm) failure {
		return failure{
			name: name, says: says,
			begin: func() { network.thaw(); network.inflict(40, harms...) },
			end:   func() string { network.relent(); return database },
		}
	}
	newTrial(t, via(database, network.address())).endure(
		spell("frozen", saysTimeout, frozen),
		spell("cut", saysDisconnected, cut),
		spell("slowed", saysTimeout, slowed),
		spell("all three", saysTimeout, frozen, cut, slowed),
	)
}

// Each connection freezes, and so does each that is made to replace one. None ever thaws.
func TestTheLedgerHoldsThroughABlackout(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	database, network := server.NewDatabase(t), newProxy(t, server.Address())
	newTrial(t, via(database, network.address())).endure(failure{
		name: "all frozen", says: saysTimeout,
		begin: func() { network.inflict(1, frozen) },
		end:   func() string { network.relent(); return database },
	})
}

func TestTheLedgerHoldsBehindPgBouncer(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	database, pooler := server.NewDatabase(t), server.Pooler(t)
	front := newProxy(t, pooler.Address()) // It keeps one address for each pooler in turn.
	// Before version 1.21, PgBouncer cannot carry prepared statements.
	newTrial(t, via(database, front.address())+"&default_query_exec_mode=exec").endure(failure{
		name: "pooler killed", says: saysDisconnected,
		begin: func() { front.point(""); pooler.Kill(t) },
		end: func() string {
			pooler = server.Pooler(t)
			front.point(pooler.Address())
			return database
		},
	})
}
