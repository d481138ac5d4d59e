package selfish

import (
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
)

// The other tests would pass in vain if the engine could not read the tricks.
func TestTheTricksWorkWhereThereIsNoPoint(t *testing.T) {
	spec, err := fsmspec.Parse("sale.yaml", []byte(`
protocol: https://example.com/sale/1.0
sequenced: true
wins: [cancel]
roles:
  shop:
    initial: start
    states:
      start:     {receive: {payment: paid}}
      paid:      {send: {receipt: done}, receive: {cancel: cancelled}}
      done:      {final: true}
      cancelled: {final: true, cancels: true}
  buyer: {mirror: shop}
`))
	must(t, err)
	worked := map[string]bool{}
	Each(t, spec, func(_ *testing.T, p *Peer) {
		p.Must(engine.Register(p.Host, spec, "shop", engine.NoHandlers))
		p.Send("payment", nil)
		p.HostSends("receipt", nil)
		p.Cheat()
		worked[p.trick.name] = p.Thread().State != "done"
	})
	for _, name := range []string{
		"e.m.regret refusing the last step with true orders",
		"e.start.regret refusing the last step with no orders",
		"e.p.regret refusing the last step with true orders, a year later",
		"e.p.regret as if it crossed the last step",
		"cancel as if it crossed everything",
		"a storm of errors with true orders",
	} {
		if !worked[name] {
			t.Errorf("%q took nothing back", name)
		}
	}
}
