package postgres

import (
	"testing"

	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/threads"
	"github.com/parley-engine/parley/threads/storetest"
)

func TestStore(t *testing.T) {
	server := pgtest.Start(t)
	storetest.Run(t, func(t *testing.T) threads.Store {
		s, err := Open(t.Context(), server.NewDatabase(t))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = s.Close() })
		return s
	})
}
