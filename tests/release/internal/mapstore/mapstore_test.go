package mapstore

import (
	"testing"

	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/storetest"
)

func TestItKeepsTheContract(t *testing.T) {
	storetest.Run(t, func(*testing.T) threads.Store { return new(Store) })
}
