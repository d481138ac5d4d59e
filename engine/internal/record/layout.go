package record

import (
	"slices"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// The order of the fields here is the stored format.

// thread codes all that a step may change. From format 2, [coder.deliveries] follows.
func (c *coder) thread(t *Thread) {
	// One flag stands for the three that most threads have alike.
	usual := c.format >= 2 && t.ID == t.Key.ID && t.Dialect == message.V2 && t.Begun
	if c.format >= 2 {
		c.bool(&usual)
	}
	if usual {
		t.ID, t.Dialect, t.Begun = t.Key.ID, message.V2, true
		c.string(&t.Role)
	} else {
		c.stringOr(&t.ID, t.Key.ID)
		c.stringOr((*string)(&t.Dialect), string(message.V2))
		c.string(&t.Role)
		c.bool(&t.Begun)
	}
	c.word(&t.State)
	c.string(&t.Data)
	c.int64(&t.Seq)
	c.int64(&t.Events)
	c.int64(&t.LastTook)
	c.ints(&t.Errors.Accepted, &t.Orders.Taken)
	c.time(&t.Touched)
	c.epoch = t.Touched.UnixMicro()
	c.time(&t.Wait.Deadline)
	list(c, &t.Trail, (*coder).step)
	c.optional(func() { c.extras(t) })
}

// extras codes what a thread lacks while it has only received a few messages.
func (c *coder) extras(t *Thread) {
	c.optional(func() { // What we sent.
		list(c, &t.Sent, func(c *coder, s *Sent) { c.sent(s, t) })
		c.int64(&t.LastSent)
		c.ints(&t.Orders.Sent, &t.Orders.PeerSeen)
		if list(c, &t.Honoured, (*coder).int64); c.format >= 2 {
			c.ints(&t.Orders.Wins)
		}
	})
	c.optional(func() { // What has left the trail.
		c.base(&t.Base)
		list(c, &t.Visits, func(c *coder, v *Visit) { c.visit(v, t) })
	})
	c.optional(func() { // Problems.
		c.cause(&t.Cause, t.Peer)
		c.ints(&t.Errors.Errors, &t.Errors.Row, &t.Errors.Timeouts, &t.Orders.Voiding, &t.Orders.Partial, &t.Orders.Whole)
		list(c, &t.Errors.Recent, (*coder).time)
		c.bool(&t.Errors.Tripped)
		list(c, &t.Warnings, (*coder).warnings)
		list(c, &t.Parked, (*coder).arrival)
	})
	c.optional(func() { // Further waits.
		c.time(&t.Wait.Resend)
		c.int64((*int64)(&t.Wait.Interval))
		c.ints(&t.Wait.Overdue)
		c.bool(&t.Wait.Asked)
		c.time(&t.PeerDeadline)
		c.time(&t.ShowGap)
		list(c, &t.Held, (*coder).arrival)
	})
	c.optional(func() { // Family and languages.
		c.string(&t.Parent)
		c.bool(&t.Ours)
		c.ints(&t.Depth)
		list(c, &t.Children, (*coder).child)
		list(c, &t.AcceptLang, (*coder).string)
	})
	if c.format < 2 {
		c.optional(func() { c.outbox(&t.Outbox) })
		return
	}
	c.optional(func() { // What has been taken back.
		c.time(&t.Past.Since)
		list(c, (*[]Span)(&t.Past.Undone), (*coder).span)
		c.bool(&t.PurgeAfterUndo)
		c.int64(&t.TakeoverSeq)
		c.status(t)
		c.string((*string)(&t.Abandon.Code))
		c.time(&t.Abandon.At)
	})
	c.optional(func() { c.jobs(&t.Jobs) })
	c.optional(func() { // Other names.
		c.string(&t.Thid)
		c.string(&t.Identity)
		c.string(&t.Home.Self)
		c.string(&t.Home.ID)
		c.string(&t.Again)
		c.string(&t.Pthid)
		if c.format >= 3 {
			c.string((*string)(&t.PeerProtocol))
		}
	})
	c.added(func() { // What is final.
		c.word(&t.Point.State)
		c.base(&t.Point.Base)
		c.bool(&t.Point.Declared)
		c.int64(&t.Point.FinalJobs)
		c.dispute(&t.Dispute)
	})
	c.added(func() { // What may be final at the peer.
		c.int64(&t.Candidate.Seq)
		c.bool(&t.Candidate.Received)
		c.word(&t.Candidate.Name)
		c.word(&t.Candidate.From)
	})
	c.added(func() { // What the peer has yet to show that it has.
		c.time(&t.Unconfirmed.Next)
		c.int64((*int64)(&t.Unconfirmed.Interval))
		c.time(&t.Unconfirmed.Until)
	})
}

// deliveries codes all that a delivery may change. It comes last, and uses none of the
// words before it, so that it can be written again alone.
func (c *coder) deliveries(t *Thread) {
	c.epoch = t.Touched.UnixMicro()
	c.optional(func() {
		c.outbox(&t.Outbox)
		c.int64(&t.Large.Count)
		c.int64(&t.Large.Parcels)
		list(c, &t.Large.Texts, (*coder).storedText)
	})
}

func (c *coder) outbox(o *Outbox) {
	for i := range o {
		c.queue(&o[i])
	}
}

// status codes the thread's where the store is shown another.
func (c *coder) status(t *Thread) {
	hidden := !c.reading && t.listedStatus() != t.Status
	if c.bool(&hidden); hidden {
		c.string((*string)(&t.Status))
	}
}

func (c *coder) storedText(s *StoredText) {
	if c.string((*string)(&s.Ref)); c.reading && !isRef(string(s.Ref)) {
		c.fail()
	}
	for i := range s.Until {
		c.int64(&s.Until[i])
	}
}

func (c *coder) cause(p **threads.Cause, peer string) {
	if !present(c, p) {
		return
	}
	cause := *p
	c.string((*string)(&cause.Code))
	c.string(&cause.Text)
	c.string((*string)(&cause.Scope))
	c.string(&cause.ReportID)
	c.stringOr(&cause.Sender, peer)
	c.bool(&cause.Remote)
	c.bool(&cause.Timeout)
	c.word(&cause.State)
	c.time(&cause.At)
	c.added(noFields)
}

func (c *coder) dispute(p **threads.Dispute) {
	if !present(c, p) {
		return
	}
	c.optional(func() {
		c.word(&(*p).State)
		c.word(&(*p).PeerState)
		c.bool(&(*p).PeerUnknown)
		c.time(&(*p).At)
	})
}

var stepKinds = []threads.EventKind{threads.EventSent, threads.EventReceived, threads.EventFired}

func (c *coder) step(s *Step) {
	// Format 1 has no event numbers, which reads as 0.
	kinds := uint64(len(stepKinds))
	if n := c.uint(uint64(s.Event)*kinds + uint64(slices.Index(stepKinds, s.Kind))); c.reading {
		s.Kind, s.Event = stepKinds[n%kinds], int64(n/kinds)
	}
	c.word(&s.Name)
	c.word(&s.From)
	c.time(&s.At)
	c.int64(&s.Seq)
	c.string((*string)(&s.Message))
	c.optional(func() {
		c.ints(&s.Order, &s.Undo.At, &s.Undo.Cut)
		c.string(&s.Undo.Put)
		c.string(&s.Body)
		if list(c, &s.Children, (*coder).string); c.format >= 2 {
			c.span(&s.Jobs)
		}
		if c.format >= 3 {
			c.ints(&s.Missed, &s.Overtook)
			c.bool(&s.Unshared)
		}
	})
}

func (c *coder) base(b *Base) {
	c.int64(&b.Seq)
	if c.ints(&b.Order); c.format >= 2 {
		c.int64(&b.Jobs)
		c.int64(&b.Event)
		c.ints((*int)(&b.Opener))
	}
	c.added(func() { c.digest(&b.Digest) })
}

func (c *coder) visit(v *Visit, t *Thread) {
	c.word(&v.State)
	c.stringOr(&v.Data, t.Data)
	c.int64(&v.Left)
	c.base(&v.Base)
	c.added(func() {
		c.bool(&v.Overtaken)
		c.bool(&v.Superseded)
	})
}

func (c *coder) sent(s *Sent, t *Thread) {
	c.int64(&s.Seq)
	c.ints(&s.Order, &s.Count)
	c.int64(&s.Answers)
	var onTrail Packed
	if step := t.NewestWhere(func(step *Step) bool { return step.Seq == s.Seq }); step != nil {
		onTrail = step.Message
	}
	c.stringOr((*string)(&s.Message), string(onTrail))
	c.added(noFields)
}

func (c *coder) arrival(a *Arrival) {
	c.int64(&a.Seq)
	c.ints(&a.Order)
	c.string(&a.Plaintext)
	c.time(&a.Until)
	c.int64(&a.Subject)
	if c.bool(&a.Escalates); c.format >= 2 {
		c.bool(&a.InLine)
	}
	c.added(noFields)
}

func (c *coder) warnings(t *WarningCount) {
	c.string(&t.Rule)
	c.ints(&t.Count)
}

func (c *coder) child(child *Child) {
	c.string(&child.ID)
	if c.int64(&child.Seq); c.format >= 2 {
		c.string(&child.Self)
	}
	c.added(noFields)
}

func (c *coder) queue(q *Queue) {
	used := q.Tail > 0
	if c.bool(&used); !used {
		return
	}
	c.int64(&q.Head)
	c.int64(&q.Tail)
	if c.turn(&q.Turn); c.format >= 2 {
		list(c, &q.Inline, (*coder).string)
		c.int64(&q.Bytes)
		c.int64(&q.Longest)
	}
	c.added(noFields)
}

func (c *coder) turn(t *Turn) {
	c.ints(&t.Attempts)
	c.time(&t.Due)
	if c.int64(&t.Lease); c.format >= 2 {
		c.bool(&t.Leased)
		c.bool(&t.Hurried)
	}
}

func (c *coder) jobs(j *Jobs) {
	c.int64(&j.Asked)
	list(c, (*[]Span)(&j.Waiting), (*coder).span)
	c.bool(&j.Begun)
	list(c, (*[]Span)(&j.Owed), (*coder).span)
	c.string(&j.Failure)
	c.turn(&j.Turn)
}

func (c *coder) span(s *Span) {
	c.int64(&s.From)
	c.int64(&s.To)
}
