package record

import "github.com/parley-engine/parley/threads"

// The order of the fields here is the stored format.

func (c *coder) parcel(key threads.Key, p *Parcel, text *string) {
	c.string(&p.Failure)
	c.string(text)
	if present(c, &p.Message) {
		c.key(&p.Message.Thread, key)
		c.string(&p.Message.Identity)
		c.string(&p.Message.To)
		c.string(&p.Message.ID)
		c.string((*string)(&p.Message.Type))
	}
	if present(c, &p.Event) {
		c.bool(&p.ofMessage)
		c.key(&p.Event.Thread, key)
		c.event(p.Event, p.ofMessage)
	}
	present(c, &p.Signal) // Its JSON is the text.
	c.string(&p.Link)
	c.added(noFields)
}

func (c *coder) key(k *threads.Key, usual threads.Key) {
	c.stringOr(&k.Self, usual.Self)
	c.stringOr(&k.ID, usual.ID)
}

func (c *coder) event(e *threads.Event, ofMessage bool) {
	c.string((*string)(&e.Kind))
	c.int64(&e.Seq)
	c.time(&e.At)
	c.string(&e.Peer)
	c.string((*string)(&e.Protocol))
	c.string(&e.Role)
	c.string(&e.Name)
	c.string(&e.From)
	c.string(&e.To)
	c.string((*string)(&e.Status))
	if ofMessage {
		c.string((*string)(&e.Body))
	}
	c.cause(&e.Cause, e.Peer)
	list(c, &e.Undone, func(c *coder, s *threads.Step) {
		c.word((*string)(&s.Kind))
		c.word(&s.Name)
		c.string(&s.ID)
		c.word(&s.From)
		c.time(&s.At)
	})
	list(c, &e.Acked, (*coder).string)
	if present(c, &e.Child) {
		c.string(&e.Child.ID)
		c.string((*string)(&e.Child.Status))
	}
	c.added(func() { c.dispute(&e.Dispute) })
}
