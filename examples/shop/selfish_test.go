package main

import (
	"testing"

	"github.com/parley-engine/parley/examples/internal/selfish"
)

func TestABuyerWhoHasCollectedGetsNoRefund(t *testing.T) {
	spec := must(Spec())
	selfish.Each(t, spec, func(t *testing.T, buyer *selfish.Peer) {
		bank := new(bank)
		buyer.Must(register(buyer.Host, spec, bank))
		buyer.Send(MessageOrder, item{"teapot"})
		buyer.Send(MessagePayment, payment{"visa"})
		buyer.HostFires(EventApprove)
		buyer.Send(MessageCollect, nil)
		buyer.CheatInVain(StateDone)
		if bank.held() != 2500 {
			t.Errorf("the bank holds %d", bank.held())
		}
	})
}
