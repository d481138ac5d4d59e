package storecopy

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/parley-engine/parley/cmd/parley/internal/storeurl"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var errKilled = errors.New("killed")

// Each run dies after the first write that no run before it has made.
func goesOnAfterEachWrite(t *testing.T, r route) {
	from, to := filled(t, r.from(t), sample()), r.to(t)
	made, ended := map[string]bool{}, false
	for !ended {
		_, err := watching(func(what any) error {
			wantWithinLimits(t, what)
			if ended = what == false; made[fmt.Sprint(what)] {
				return nil
			}
			made[fmt.Sprint(what)] = true
			return errKilled
		}).run(t.Context(), from, to)
		if !errors.Is(err, errKilled) {
			t.Fatalf("after %d writes: %v", len(made), err)
		}
		if len(made) == 3 {
			_, err := storeurl.Open(t.Context(), to, false)
			wantProblem(t, err, problem.InvalidState, "a copy into it has not finished")
			_, err = smallCopier().run(t.Context(), to, newFile(t))
			wantProblem(t, err, problem.InvalidState, "a copy into it has not finished")
		}
	}
	want := sampleSummary
	want.Skipped = want.Threads
	if got := must(smallCopier().run(t.Context(), from, to)); got != want || len(made) < 12 {
		t.Errorf("after %d writes the summary is %+v, want %+v", len(made), got, want)
	}
	wantHolding(t, to, sample())
}

func wantWithinLimits(t *testing.T, write any) {
	var texts []string
	limit := small.rows
	switch write := write.(type) {
	case []threads.Record:
		limit = small.records
		for _, record := range write {
			texts = append(texts, record.Value)
		}
	case []threads.Change:
		for _, change := range write {
			for _, mark := range change.Marks {
				texts = append(texts, mark.ID)
			}
			for _, item := range change.Put {
				texts = append(texts, item.Value)
			}
		}
	default:
		return
	}
	if size := len(strings.Join(texts[:len(texts)-1], "")); len(texts) > limit || size >= small.bytes {
		t.Errorf("a write has %d rows, and %d bytes before the last", len(texts), size)
	}
}

func refusesOtherThreads(t *testing.T, r route) {
	from, to := filled(t, r.from(t), sample()), r.to(t)
	refused := func() {
		t.Helper()
		_, err := smallCopier().run(t.Context(), from, to)
		wantProblem(t, err, problem.InvalidState, "the target holds other threads")
	}
	all := sample()
	filled(t, to, all[:3]) // A part of the source, but not one that a copy left.
	refused()
	all[6].Marks[0].Value++
	filled(t, to, all[3:])
	refused()
	wantHolding(t, to, all)
}

func noticesChanges(t *testing.T, r route) {
	from, to := filled(t, r.from(t), sample()), r.to(t)
	c, claimed := smallCopier(), false
	c.progress = func(stage string, done, total int) {
		if stage == "verifying" && done == total { // The latest moment, and the smallest change.
			with(t, from, func(store threads.Store) {
				records, _, err := store.Claim(t.Context(), noon, noon.AddDate(0, 0, 1), 1)
				claimed = len(must(records, err)) == 1
			})
		}
	}
	_, err := c.run(t.Context(), from, to)
	if wantProblem(t, err, problem.InvalidState, "its threads have changed"); !claimed {
		t.Fatal("nothing was claimed")
	}
	_, err = smallCopier().run(t.Context(), from, to)
	wantProblem(t, err, problem.InvalidState, "an unfinished copy of another store, or of the source before it changed")
}

func takesTheRelease(t *testing.T, r route) {
	const fixture = "../../../../tests/durability/testdata/format1."
	from, to := r.from(t), r.to(t)
	var unchanged func() bool
	alias := from + "&application_name=alias"
	if path, isFile := strings.CutPrefix(from, "sqlite:"); isFile {
		content := must(os.ReadFile(fixture + "sqlite"))
		must(0, errors.Join(os.WriteFile(path, content, 0o600), os.Link(path, path+"2")))
		alias, unchanged = from+"2", func() bool { return bytes.Equal(content, must(os.ReadFile(path))) }
	} else {
		conn := must(pgx.Connect(t.Context(), from))
		defer func() { must(0, conn.Close(t.Context())) }()
		must(conn.Exec(t.Context(), string(must(os.ReadFile(fixture+"sql")))))
		unchanged = func() bool {
			return must(conn.Exec(t.Context(), "SELECT FROM public.parley_format WHERE version = 1")).RowsAffected() == 1
		}
	}
	_, err := smallCopier().run(t.Context(), from, alias)
	wantProblem(t, err, problem.InvalidConfiguration, "the same store")
	_, err = smallCopier().run(t.Context(), filled(t, newFile(t), sample()[:1]), from)
	wantProblem(t, err, problem.InvalidState, "the target holds other threads")

	if got, want := must(smallCopier().run(t.Context(), from, to)), (Summary{Threads: 17, Marks: 59, Items: 2}); got != want {
		t.Errorf("the summary is %+v, want %+v", got, want)
	}
	if !unchanged() {
		t.Error("the store of the release was changed")
	}
	finishTheRelease(t, to)

	// Once migrated, SQLite has marks in two tables, and the old one of an id stands.
	key, marks := threads.Key{Self: applicant, ID: "waiting"}, []threads.Mark{{ID: "waiting", Value: -7}, {ID: "new", Value: 8}}
	var want []threads.Mark
	with(t, from, func(store threads.Store) {
		record, _, err := store.Load(t.Context(), key, nil)
		record.Version++
		must(0, errors.Join(err, store.Commit(t.Context(), &threads.Change{Record: record, Marks: marks})))
		_, want, err = store.Load(t.Context(), key, []string{"new", "waiting"})
		must(0, err)
	})
	to = newFile(t)
	if got := must(smallCopier().run(t.Context(), from, to)); got.Marks != 60 {
		t.Errorf("the migrated store gave %d marks, want 60", got.Marks)
	}
	with(t, to, func(store threads.Store) {
		if _, got, err := store.Load(t.Context(), key, []string{"new", "waiting"}); fmt.Sprint(must(got, err)) != fmt.Sprint(want) {
			t.Errorf("the marks are %v, want %v", got, want)
		}
	})
}

func noticesSessions(t *testing.T, url string) {
	conn := must(pgx.Connect(t.Context(), url))
	defer func() { must(0, conn.Close(t.Context())) }()
	must(conn.Exec(t.Context(), "CREATE SCHEMA other; CREATE SCHEMA third"))
	other := filled(t, url+"&search_path=other", sample())
	with(t, url, func(store threads.Store) {
		_, _, err := store.Claim(t.Context(), noon, noon, 1) // All that an idle engine does.
		must(0, err)
		// The schemas beside it are free, and are not taken for one store.
		if got := must(smallCopier().run(t.Context(), other, url+"&search_path=third&default_query_exec_mode=exec")); got != sampleSummary {
			t.Errorf("the summary is %+v", got)
		}
		for end, urls := range map[string][2]string{"source": {url, newFile(t)}, "target": {other, url}} {
			c := smallCopier()
			c.patience = 0
			_, err = c.run(t.Context(), urls[0], urls[1])
			wantProblem(t, err, problem.InvalidState, "the "+end+" is in use: the Postgres session")
		}
	})
}
