package sqlite

import (
	"path/filepath"
	"testing"

	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/storetest"
)

func TestContract(t *testing.T) {
	storetest.Run(t, func(t *testing.T) threads.Store {
		s, err := Open(t.Context(), filepath.Join(t.TempDir(), "a.db"))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = s.Close() })
		return s
	})
}
