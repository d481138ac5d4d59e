package storetest

import (
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

var valuePromises = []promise{
	{"names come back byte for byte and compare by their bytes", func(s subject) {
		s.wantDistinct(
			"a", "A", "a ", " a", "ab", "a%", "a_", "%", "_", "*", "?", "$1", "1", "01", "1.0", "NULL", "null",
			"'", "''", `"`, "`", `\`, `\\`, `\x41`, `\u0000`, "{a,b}", "a,b", "--", ";", "\t\r\n", "\x01\x7f",
			"\u00e9", "e\u0301", "e", "ß", "ss", "棋", "\u202e", "\ufeff", "\ufffd", "\uffff", "\U0001f600", "\U0010ffff",
		)
	}},
	{"names may have MaxName bytes", func(s subject) {
		// They do not compress, and differ only where an index of prefixes cannot see.
		random := rand.New(rand.NewPCG(1, 2))
		stem := make([]byte, threads.MaxName-1)
		for i := range stem {
			stem[i] = byte(1 + random.IntN(127))
		}
		s.wantDistinct(string(stem)+"b", string(stem)+"a", string(stem), string(stem)+"c")
	}},
	{"a name that cannot be stored finds nothing", func(s subject) {
		longest := strings.Repeat("t", threads.MaxName)
		for _, name := range []string{"t", "t\ufffd", longest} {
			s.commit(named(name))
		}
		for _, bad := range invalidNames {
			for _, good := range []string{"t", longest} {
				for _, k := range []threads.Key{{Self: bad, ID: good}, {Self: good, ID: bad}} {
					s.wantAbsent(k)
					s.wantOutbox(k, 1, plenty)
				}
				s.wantMarks(threads.Key{Self: good, ID: good}, []string{bad, "", good}, mark(good, 1))
				s.wantFound(bad, good, good)
				s.wantFound(good, bad, good)
				s.wantFound(good, good, bad)
				s.wantCount(bad, good, 0)
				s.wantCount(good, bad, 0)
			}
			for _, f := range []threads.Filter{{Self: bad}, {Peer: bad}, {Protocol: message.Protocol(bad)}, {Status: threads.Status(bad)}} {
				s.wantList(f, threads.Key{}, plenty)
			}
		}
	}},
	{"a value may hold any bytes", func(s subject) {
		var every []byte
		for b := range 256 {
			every = append(every, byte(b))
		}
		r := moved(first("t"), minute(1))
		for _, value := range []string{"", string(every), "\x00", "007", strings.Repeat(string(every), 1024), ""} {
			r.Value = value
			item := threads.Item{Seq: r.Version, Value: value}
			s.commit(threads.Change{Record: r, Put: []threads.Item{item}})
			s.wantRecord(r)
			s.wantOutbox(r.Key, item.Seq, plenty, item)
			s.wantList(threads.Filter{}, threads.Key{}, plenty, r)
			s.wantClaim(minute(1), minute(2), plenty, r)
			r = next(r)
		}
	}},
	{"times are kept to the microsecond whatever the clock says", func(s subject) {
		for _, due := range []time.Time{
			time.Date(1, time.January, 2, 0, 0, 0, 1000, time.UTC),
			time.Date(1600, time.February, 29, 1, 2, 3, 456789000, time.UTC),
			time.UnixMicro(-1),
			time.Unix(0, 0), // Where a mock clock starts. It is not the zero Time.
			time.UnixMicro(1),
			time.Date(2024, time.June, 1, 12, 0, 0, 123456000, time.FixedZone("", -(3*60+30)*60)),
			time.Date(9999, time.December, 31, 23, 59, 59, 999998000, time.UTC),
		} {
			before, after := due.Add(-time.Microsecond), due.Add(time.Microsecond)
			r := s.putDue("t", due)
			s.wantRecord(r)
			_, earliest := s.wantClaim(before, after, plenty)
			s.wantNext(earliest, due)
			_, earliest = s.wantClaim(due, after, plenty, r)
			s.wantNext(earliest, after)
			s.wantRecord(moved(r, after))
			s.commit(deletion(r))
		}
	}},
	{"a finer time loses less than a microsecond", func(s subject) {
		due := minute(1).Add(123456789)
		if got, _ := s.load(s.putDue("t", due).Key); got.Due.Sub(due).Abs() >= time.Microsecond {
			s.Fatalf("Load gave the due time %v, want %v", got.Due, due)
		}
	}},
}

// named returns a new thread that uses one name for everything.
func named(name string) threads.Change {
	return threads.Change{
		Record: threads.Record{
			Key: threads.Key{Self: name, ID: name}, Version: 1, Peer: name, Protocol: message.Protocol(name), Status: threads.Active, Value: name,
		},
		Marks: []threads.Mark{mark(name, 1)},
		Put:   []threads.Item{{Seq: 1, Value: name}},
	}
}

// wantDistinct checks that no call takes one of the names for another.
func (s subject) wantDistinct(names ...string) {
	// Threads that differ in one field only show a store that confuses that field.
	shared := first("shared")
	shared.Key.Self = carol
	var all []threads.Record
	var marks []threads.Mark
	for i, name := range names {
		c, byID, bySelf := named(name), first(name), first("t")
		s.commit(c)
		byID.Peer, bySelf.Key.Self, bySelf.Peer = name, name, carol
		all = append(all, c.Record, s.put(byID), s.put(bySelf))
		marks = append(marks, mark(name, int64(i)))
	}
	all = append(all, s.put(shared, marks...))
	slices.SortFunc(all, byKey)
	s.wantList(threads.Filter{}, threads.Key{}, plenty, all...)
	for i, r := range all[1:] {
		s.wantRecord(r)
		s.wantList(threads.Filter{}, all[i].Key, 1, r)
	}
	s.wantMarks(shared.Key, names, marks...)
	for i, name := range names {
		c, other := named(name), names[(i+1)%len(names)]
		s.wantMarks(c.Record.Key, names, c.Marks...)
		s.wantMarks(shared.Key, []string{name}, marks[i])
		s.wantOutbox(c.Record.Key, 1, plenty, c.Put...)
		s.wantFound(name, name, name, c.Record.Key)
		s.wantFound(name, name, other)
		s.wantFound(name, other, name)
		s.wantFound(other, name, name)
		s.wantCount(name, carol, 1)
		s.wantCount(alice, name, 1)
		for _, f := range []threads.Filter{{Self: name}, {Peer: name}, {Protocol: message.Protocol(name)}} {
			s.wantList(f, threads.Key{}, plenty, matching(all, f)...)
		}
	}
}
