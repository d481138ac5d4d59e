//go:build !linux

package ledger

import "testing"

func TestTheLedgerHoldsOnAFullDisk(t *testing.T) { t.Skip("needs to mount a tmpfs, as on Linux") }
