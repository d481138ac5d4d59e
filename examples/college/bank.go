package main

// A bank stands in for a real one. A job may call it twice, so it acts once for each key.
type bank struct {
	note func(format string, args ...any)
	held map[string]charge // By key. One that was refunded is left empty, so it is not charged again.
}

// charge reports whether the card is good.
func (b *bank) charge(key string, c charge) bool {
	if c.Card == "expired" {
		b.note("the bank declines the card %q", c.Card)
		return false
	}
	if _, seen := b.held[key]; !seen {
		b.held[key] = c
		b.note("the bank charges %d euros to the card %q", c.Euros, c.Card)
	}
	return true
}

// refund gives back what was charged under a key, which may be nothing.
func (b *bank) refund(key string) {
	if c := b.held[key]; c.Euros > 0 {
		b.note("the bank refunds %d euros to the card %q", c.Euros, c.Card)
	}
	b.held[key] = charge{}
}
