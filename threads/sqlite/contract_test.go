package sqlite

import (
	"database/sql"
	"flag"
	"hash/crc32"
	"path"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/storetest"
)

var everySetup = flag.Bool("every-setup", false, "run the whole contract on every setup of the host's database")

func TestContract(t *testing.T) {
	t.Parallel()
	storetest.Run(t, func(t *testing.T) threads.Store { return open(t, newPath(t)) })
}

func TestContractInTheHostsDatabase(t *testing.T) {
	on := func(parameters string, conns int) func(*testing.T) threads.Store {
		return func(t *testing.T) threads.Store {
			db, _ := newHost(t, unsynced+parameters)
			db.SetMaxOpenConns(conns)
			return fromDB(t, db)
		}
	}
	shareContract(t, []setup{
		{"WAL", on(walMode+patient+immediate, 0)},
		{"WAL without a busy timeout", on(walMode, 0)},
		{"rollback journal", on(patient, 0)},
		{"rollback journal without a busy timeout", on("", 0)},
		{"one connection", on("", 1)},
		{"memory", on("mode=memory", 1)},
	})
}

func TestContractWithinATransaction(t *testing.T) {
	shareContract(t, []setup{
		{"FromDB", func(t *testing.T) threads.Store {
			db, _ := newHost(t, unsynced)
			db.SetMaxOpenConns(1)
			return joinLimiter(t, fromDB(t, db), begin(t, db))
		}},
		{"Open", func(t *testing.T) threads.Store {
			path := newPath(t)
			return joinLimiter(t, open(t, path, RelaxedSync()), begin(t, connectHost(t, path, "")))
		}},
	})
}

// joinLimiter fails where the contract would skip its cases for bytes.
func joinLimiter(t *testing.T, s *Store, tx *sql.Tx) threads.Store {
	joined := join(t, s, tx)
	if _, ok := joined.(threads.ByteLimiter); !ok {
		t.Fatal("the joined store is no ByteLimiter")
	}
	return joined
}

type setup struct {
	name string
	open func(*testing.T) threads.Store
}

// shareContract deals the contract's cases out to setups that run the same code. They
// differ in how they lock, so each gets all the cases with concurrent calls.
func shareContract(t *testing.T, setups []setup) {
	t.Parallel()
	for i, s := range setups {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			storetest.Run(t, func(t *testing.T) threads.Store {
				switch name := path.Base(t.Name()); {
				case *everySetup, strings.Contains(name, "concurrent"), strings.HasPrefix(name, "marks_are_at_least"):
				case int(crc32.ChecksumIEEE([]byte(name))%uint32(len(setups))) != i:
					t.Skip("another setup runs it")
				case strings.HasPrefix(name, "random") && raceDetector():
					t.Skip("it has one caller, and runs without the race detector")
				}
				return s.open(t)
			})
		})
	}
}

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
