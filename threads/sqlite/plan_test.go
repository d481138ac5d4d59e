package sqlite

import (
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/threads"
)

func TestQueriesSearchAnIndexAndNeverSort(t *testing.T) {
	const (
		byKey    = "threads_by_key (self=? AND id=?)"
		byNumber = "PRIMARY KEY (rowid=?)"
		byMark   = "PRIMARY KEY (thread=? AND id=?)"
		byDue    = "threads_by_due (due"
	)
	list := func(filter threads.Filter) string {
		query, _ := listQuery(filter, key("t"))
		return query
	}
	c, _ := outsider(t, seeded(t, "t"), "SELECT 1")
	for query, want := range map[string][]string{
		selectThread:    {byKey},
		selectMark:      {byMark, byMark},
		selectOldMark:   {byMark},
		selectMarked:    {"party_marks_by_id (party=? AND id=?)", byNumber},
		selectOldMarked: {"marks_by_id (id=?)", byNumber},
		selectOldIDs:    {"marks_by_id (id>?)"},
		updateParty:     {"PRIMARY KEY (thread=?)"},
		selectItems:     {byKey, "PRIMARY KEY (thread=? AND seq>?)"},
		selectCount:     {"PRIMARY KEY (self=? AND peer=?)"},
		selectDue:       {byDue},
		selectNext:      {byDue},
		updateDue:       {byNumber},
		selectVersion:   {byKey},
		updateThread:    {byNumber},
		deleteItem:      {"PRIMARY KEY (thread=? AND seq=?)"},

		list(threads.Filter{Peer: "bob"}):       {"threads_by_key ((self,id)>(?,?))"},
		list(threads.Filter{Self: "alice"}):     {"threads_by_key (self=? AND id>?)"},
		list(threads.Filter{Self: "carol"}):     {"threads_by_key (self=?)"},
		list(threads.Filter{Undelivered: true}): {"threads_undelivered ((self,id)>(?,?))"},
	} {
		var plan []string
		must(t, c.query("EXPLAIN QUERY PLAN "+query, func(r row) error {
			if step := r[3].(string); !slices.Contains([]string{"COMPOUND QUERY", "LEFT-MOST SUBQUERY", "UNION ALL"}, step) {
				plan = append(plan, step)
			}
			return nil
		}, make([]any, strings.Count(query, "?"))...))
		if !slices.EqualFunc(plan, want, func(step, index string) bool {
			return strings.HasPrefix(step, "SEARCH ") && strings.Contains(step, index)
		}) {
			t.Errorf("%s\nhas the plan %q, want searches of %q", query, plan, want)
		}
	}
}
