package postgres

import (
	"fmt"
	"slices"
	"strings"
)

// A pin holds a setting of the server at a value, for one transaction or savepoint.
type pin struct {
	name  string
	value string // An SQL expression.
}

const (
	lockTimeout       = "lock_timeout"
	joinedLockWaitSQL = `coalesce(nullif(current_setting('lock_timeout'), '0'), '5s')`
)

var (
	readPins = []pin{
		// These leave the planner only the indexes. A plan is made once per connection,
		// and one made while the tables were empty would otherwise go on scanning them as
		// they grow. For the same reason no statement joins a table freely: each reaches
		// it by = ANY, by ctid, or by a subquery that OFFSET 0 keeps from being flattened.
		{"plan_cache_mode", `'force_generic_plan'`},
		{"enable_seqscan", `'off'`},
		{"enable_bitmapscan", `'off'`},
		{"enable_sort", `'off'`},
		{"enable_hashjoin", `'off'`},
		{"enable_mergejoin", `'off'`},
		{"jit", `'off'`},
		// This is for the query modes that read text, in which pgx knows no other form.
		{"bytea_output", `'hex'`},
	}
	// A writer must not hold a batch, or a connection, behind a lock.
	lockPins  = []pin{{lockTimeout, `'100ms'`}}
	writePins = slices.Concat(readPins, lockPins)
	// Making tables takes several round trips, between which the client may vanish.
	schemaPins = slices.Concat(lockPins, []pin{{"idle_in_transaction_session_timeout", `'5s'`}})
	// The host's transaction waits in the server, which can then see a deadlock. The
	// default bound is well past the second after which the server looks for one.
	joinedPins = slices.Concat(readPins, []pin{{lockTimeout, joinedLockWaitSQL}})
)

var (
	pinReadSQL   = pinSQL(readPins)
	pinWriteSQL  = pinSQL(writePins) + `, ` + badgeSQL
	pinJoinedSQL = pinSQL(joinedPins)

	// hostSettingsSQL is an array of what joinedPins replace, and unpinSQL takes it.
	hostSettingsSQL = `ARRAY[` + eachPin(joinedPins, func(_ int, p pin) string {
		return fmt.Sprintf(`current_setting('%s')`, p.name)
	}) + `]`
	unpinSQL = `SELECT ` + eachPin(joinedPins, func(i int, p pin) string {
		return fmt.Sprintf(`set_config('%s', ($1::text[])[%d], true)`, p.name, i+1)
	})
)

func pinSQL(pins []pin) string {
	return `SELECT ` + eachPin(pins, func(_ int, p pin) string {
		return fmt.Sprintf(`set_config('%s', %s, true)`, p.name, p.value)
	})
}

func eachPin(pins []pin, sql func(int, pin) string) string {
	parts := make([]string, len(pins))
	for i, p := range pins {
		parts[i] = sql(i, p)
	}
	return strings.Join(parts, ", ")
}
