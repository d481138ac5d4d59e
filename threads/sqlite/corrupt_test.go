package sqlite

import (
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestWrongTypeInARecordFailsOnlyItsThread(t *testing.T) {
	t.Parallel()
	for _, damage := range []string{
		"version = 'x'", "version = 1.5", "peer = x'00'", "protocol = x'00'", "status = x'00'",
		"due = 'soon'", "due = 0.5", "due = 1e300", "undelivered = 'x'", "value = 7", "value = 'text'",
	} {
		t.Run(damage, func(t *testing.T) {
			s := open(t, edited(t, seeded(t, "bad", "good"), "UPDATE threads SET "+damage+" WHERE id = 'bad'"))
			rec, _, err := s.Load(t.Context(), key("bad"), nil)
			if err != nil || rec.Key != key("bad") || rec.Value != "" {
				t.Errorf("Load = %+v, %v, want the key and no value", rec, err)
			}
			listed, err := s.List(t.Context(), threads.Filter{}, threads.Key{}, 9)
			if err != nil || len(listed) != 2 || listed[0] != rec || listed[1] != first("good").Record {
				t.Errorf("List = %+v, %v", listed, err)
			}
			wantOnlyGoodClaimed(t, s)
		})
	}
}

func TestWrongTypeInAKeyIsNotListed(t *testing.T) {
	for _, damage := range []string{"self = x'00'", "id = x'00'"} {
		s := open(t, edited(t, seeded(t, "bad", "good"), "UPDATE threads SET "+damage+" WHERE id = 'bad'"))
		listed, err := s.List(t.Context(), threads.Filter{}, threads.Key{}, 9)
		if err != nil || len(listed) != 1 || listed[0].Key != key("good") {
			t.Errorf("%s: List = %+v, %v", damage, listed, err)
		}
		wantOnlyGoodClaimed(t, s)
	}
}

// wantOnlyGoodClaimed checks that one usable record is due, and nothing after that.
func wantOnlyGoodClaimed(t *testing.T, s *Store) {
	t.Helper()
	until := noon.Add(time.Minute)
	claimed, next, err := s.Claim(t.Context(), noon, until, 9)
	must(t, err)
	var usable []threads.Key
	for _, rec := range claimed {
		if rec.Value != "" {
			usable = append(usable, rec.Key)
		}
	}
	if len(usable) != 1 || usable[0] != key("good") || !next.Equal(until) {
		t.Errorf("Claim = %+v, %v", claimed, next)
	}
}

func TestWrongTypeBesideARecordIsAnErrorForItsThread(t *testing.T) {
	s := open(t, edited(t, seeded(t, "bad", "good"), `
		UPDATE party_marks SET value = 'x' WHERE thread = 1;
		UPDATE outbox SET seq = 'x' WHERE thread = 1;
		UPDATE threads SET version = 'x' WHERE number = 1`))
	for id, check := range map[string]func(error){
		"good": func(err error) { must(t, err) },
		"bad":  func(err error) { wantProblem(t, err, problem.InvalidState, "is corrupt") },
	} {
		_, _, err := s.Load(t.Context(), key(id), []string{"m"})
		check(err)
		_, err = s.Outbox(t.Context(), key(id), 1, 9)
		check(err)
		check(s.Commit(t.Context(), &threads.Change{Record: threads.Record{Key: key(id), Version: 2}}))
	}
}
