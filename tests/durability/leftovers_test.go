package durability

import (
	"fmt"
	"slices"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A leftover is one way in which an engine may leave a thread in the store. Another
// engine delivers all that waited, and then finishes it in a way that needs what was stored.
type leftover struct {
	id            string
	leave, finish func(m *market, id string)
}

// leftovers wrote the fixtures of format 2. A later format gets a list of its own, which may begin with this.
var leftovers = slices.Concat(leftSteps, leftEnded, leftJobs, leftFamilies, leftDeliveries, leftDeadline)

var leftSteps = []leftover{
	{"large", func(m *market, id string) {
		m.begin(id, goods{Note: large("kept")}, goods{Note: large("unwanted")})
	}, func(m *market, id string) {
		m.pass(m.report(ofShop(id), "e.m.unwanted"))
		m.complete(id, large("kept"))
	}},
	{"past-the-trail", func(m *market, id string) {
		m.pass(m.eng.Start(m.t.Context(), order(id, goods{Note: "first"})))
		m.pass(m.send(id, "item", goods{Note: "old", Reserve: "lamp"}))
		for n := range 5 {
			m.pass(m.send(id, "item", goods{Note: fmt.Sprint(n)}))
		}
	}, func(m *market, id string) {
		m.pass(m.report(ofShop(id), "e.empty.again"))
		m.wantJobs(id, "undo lamp")
		m.complete(id, "first")
	}},
	{"held", func(m *market, id string) {
		m.begin(id)
		m.did(m.send(id, "item", goods{Note: "lost"}))
		m.wire = nil
		m.pass(m.send(id, "item", goods{Note: "early"}))
		m.pass(m.send(id, "item", goods{Note: large("early")}))
	}, func(m *market, id string) {
		m.pass(m.eng.Resend(m.t.Context(), ofBuyer(id)))
		m.complete(id, "lost", "early", large("early"))
	}},
	{"parked", func(m *market, id string) {
		m.begin(id, goods{Note: "good"}, goods{Note: "faint"})
		m.pass(m.report(ofShop(id), "w.m.faint"))
	}, func(m *market, id string) {
		m.pass(m.eng.Escalate(m.t.Context(), ofBuyer(id), m.thread(ofBuyer(id)).Parked[0].ID, ""))
		m.complete(id, "good")
	}},
	{"moved", func(m *market, id string) {
		m.begin(id)
		m.pass(m.eng.Send(m.t.Context(), ofBuyer(id), engine.Draft{Name: "item", From: buyer + "-2", Body: goods{Note: "moved"}}))
	}, func(m *market, id string) {
		if found := m.thread(threads.Key{Self: buyer + "-2", ID: id}); found.Key != ofBuyer(id) {
			m.t.Errorf("the signpost leads to %v", found.Key)
		}
		m.complete(id, "moved")
	}},
}

var leftEnded = []leftover{
	{"completed", func(m *market, id string) {
		m.begin(id)
		m.pass(m.eng.Send(m.t.Context(), ofBuyer(id), engine.Draft{Name: "item", ID: "seen", Body: goods{Reserve: "desk"}}))
		m.complete(id)
	}, func(m *market, id string) {
		wantNoAnswer(m, id, "seen", threads.Duplicate)
		m.want(id, threads.Completed, "last")
		m.wantJobs(id)
	}},
	{"abandoned", func(m *market, id string) {
		m.begin(id, goods{Note: "kept"})
		m.did(m.eng.Abandon(m.t.Context(), ofBuyer(id), problem.New("e.p.withdrawn")))
		m.pass(m.eng.Abandon(m.t.Context(), ofShop(id), problem.New("e.p.closed")))
	}, func(m *market, id string) {
		m.want(id, threads.Abandoned, "kept")
	}},
	{"silenced", func(m *market, id string) {
		m.begin(id, goods{Note: "dropped"})
		m.pass(m.report(ofShop(id), problem.MaxErrorsExceeded))
	}, func(m *market, id string) {
		wantNoAnswer(m, id, "new", threads.Ignored)
		m.want(id, threads.Silenced)
	}},
	{"reset", func(m *market, id string) {
		m.begin(id, goods{Note: "dropped"})
		m.pass(m.report(ofShop(id), "e.p.again"))
	}, func(m *market, id string) {
		m.begin(id)
		m.complete(id)
	}},
}

func wantNoAnswer(m *market, thid, id string, want threads.Outcome) {
	m.t.Helper()
	item := must((&message.Message{ID: id, Thid: thid, Type: orderSpec.Protocol.Type("item")}).Encode(message.Limits{}))
	if res := must(m.eng.Receive(m.t.Context(), engine.Inbound{From: buyer, To: shop, Plaintext: item})); res.Outcome != want || len(res.Sent) > 0 {
		m.t.Errorf("an item on %s is %s and draws %d messages; want %s and none", thid, res.Outcome, len(res.Sent), want)
	}
}

var leftJobs = []leftover{
	{"job-kept", func(m *market, id string) {
		m.begin(id, goods{Note: "chair", Reserve: "chair"})
		m.pass(m.send(id, "pay", goods{Note: "card", Reserve: "van"}))
	}, func(m *market, id string) {
		m.wantJobs(id)
		m.pass(m.report(ofShop(id), "e.filling.declined"))
		m.complete(id, "chair")
		m.wantJobs(id, "undo van")
	}},
	{"job-waiting", func(m *market, id string) {
		m.begin(id)
		m.did(m.send(id, "item", goods{Reserve: "rug"}))
		m.arriveAt(m.idle)
	}, func(m *market, id string) {
		m.complete(id)
		m.wantJobs(id, "do rug")
	}},
	{"job-owed", func(m *market, id string) {
		m.begin(id, goods{Reserve: "bed"}, goods{Reserve: "quilt"})
		m.jobOutage = errInjected
		m.pass(m.report(ofShop(id), "e.empty.sold-out"))
	}, func(m *market, id string) {
		m.complete(id)
		m.wantJobs(id, "undo quilt", "undo bed")
	}},
	{"job-set-aside", func(m *market, id string) {
		m.jobOutage = engine.ErrPermanent
		m.begin(id, goods{Reserve: "sofa"}, goods{Reserve: "cushion"})
	}, func(m *market, id string) {
		m.complete(id)
		m.wantJobs(id, "do sofa", "do cushion")
	}},
}

var leftFamilies = []leftover{
	{"parent", func(m *market, id string) {
		m.begin(id, goods{Child: id + "-child"})
	}, func(m *market, id string) {
		m.pass(m.report(ofShop(id), "e.m.unwanted"))
		wantChildAbandoned(m, id+"-child")
		m.complete(id)
	}},
	{"signal-start", func(m *market, id string) {
		m.begin(id)
		// The second signal does not fit in the thread's record.
		for _, item := range []goods{{Child: id + "-1"}, {Child: id + "-2", Note: large("") + large("")[:900]}} {
			m.did(m.idle.Send(m.t.Context(), ofBuyer(id), engine.Draft{Name: "item", Body: item}))
		}
	}, func(m *market, id string) {
		note := large("") + large("")[:900]
		m.complete(id + "-1")
		m.complete(id+"-2", note)
		m.wantChildEnded(id, threads.Child{ID: id + "-2", Status: threads.Completed})
		m.complete(id, note)
	}},
	{"signal-adopt", func(m *market, id string) {
		m.begin(id)
		child := order(id+"-child", goods{})
		child.Parent = id
		m.did(m.idle.Start(m.t.Context(), child))
	}, func(m *market, id string) {
		if children := m.thread(ofBuyer(id)).Children; !slices.Equal(children, []string{id + "-child"}) {
			m.t.Errorf("%s has the children %q", id, children)
		}
		m.complete(id + "-child")
		m.complete(id)
	}},
	{"signal-abandon", func(m *market, id string) {
		m.begin(id, goods{Child: id + "-child"})
		m.did(m.report(ofShop(id), "e.m.unwanted"))
		m.arriveAt(m.idle)
	}, func(m *market, id string) {
		wantChildAbandoned(m, id+"-child")
		m.complete(id)
	}},
	{"signal-ended", func(m *market, id string) {
		child := id + "-child"
		m.begin(id, goods{Child: child})
		m.pass(m.send(child, "item", goods{}))
		m.pass(m.send(child, "pay", goods{}))
		m.did(m.eng.Send(m.t.Context(), ofShop(child), engine.Draft{Name: "receipt"}))
		m.arriveAt(m.idle)
	}, func(m *market, id string) {
		m.wantChildEnded(id, threads.Child{ID: id + "-child", Status: threads.Completed})
		m.complete(id)
	}},
}

func wantChildAbandoned(m *market, id string) {
	m.t.Helper()
	if ours, theirs := m.thread(ofBuyer(id)), m.thread(ofShop(id)); ours.Status != threads.Abandoned || theirs.Status != threads.Reset {
		m.t.Errorf("%s is %s, and %s at the shop; want abandoned and reset", id, ours.Status, theirs.Status)
	}
}

var leftDeliveries = []leftover{
	{"waiting-inline", func(m *market, id string) {
		m.outage = errInjected
		m.begin(id)
	}, func(m *market, id string) {
		m.complete(id)
	}},
	{"waiting-as-items", func(m *market, id string) {
		m.outage = errInjected
		m.begin(id, bulky...)
	}, func(m *market, id string) {
		m.complete(id, bulky[0].Note, bulky[1].Note, bulky[2].Note)
	}},
	{"undelivered", func(m *market, id string) {
		m.outage = engine.ErrPermanent
		m.begin(id, bulky...)
	}, func(m *market, id string) {
		m.complete(id, bulky[0].Note, bulky[1].Note, bulky[2].Note)
	}},
}

// The first two of these are not large, but are more than a thread's record keeps of a lane.
var bulky = []goods{{Note: large("a")[:1400]}, {Note: large("b")[:1400]}, {Note: large("c")}}

// This one comes last, since it puts the clock forward.
var leftDeadline = []leftover{
	{"deadline", func(m *market, id string) {
		m.begin(id, goods{Reserve: "shelf"})
		m.pass(m.send(id, "pay", goods{}))
	}, func(m *market, id string) {
		m.clock.add(14 * day)
		m.pass(m.eng.Sweep(m.t.Context()))
		m.want(id, threads.Reset)
		m.wantJobs(id, "undo shelf")
		m.begin(id)
		m.complete(id)
	}},
}
