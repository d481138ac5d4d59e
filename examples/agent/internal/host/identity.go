package host

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/problem"
)

// An identity's label in the key file says what it is for. So the key that opens an
// envelope also names the connection.
const (
	publicLabel     = "public/"     // Then the endpoint.
	connectionLabel = "connection/" // Then the connection's id, and "/…" after a rotation.
)

// newIdentity returns a DID for one connection alone. Asked again, it returns the same.
func (h *Host) newIdentity(label string) (*keys.Identity, error) {
	return h.config.Keys.Ensure(connectionLabel+label, did.Peer4, did.Service{Type: did.V1, Endpoint: h.config.Endpoint})
}

// mustHaveRoom comes before whatever adds a DID of ours, as each DIDComm v1 connection does.
func (h *Host) mustHaveRoom() error {
	if h.config.Keys.Len()-1 >= h.config.MaxConnections { // Less the public DID.
		return ErrFull
	}
	return nil
}

// checkKeys looks for the key of one stored connection. With another key file the host would
// refuse its peers, and give up all that it has yet to send them.
func (h *Host) checkKeys(ctx context.Context) error {
	for c, err := range h.Connections(ctx) {
		if err == nil {
			_, err = h.config.Keys.ByDID(c.Self)
		}
		if errors.Is(err, keys.ErrNotFound) {
			return fmt.Errorf("the store has connections that were made with another key file: %w", err)
		} else if !errors.Is(err, problem.InvalidState) { // One damaged record says nothing of the keys.
			return err
		}
	}
	return nil
}

// connectionID returns the connection to which an identity belongs, unless it is public.
func connectionID(identity *keys.Identity) (id string, pairwise bool) {
	rest, pairwise := strings.CutPrefix(identity.Label, connectionLabel)
	id, _, _ = strings.Cut(rest, "/")
	return id, pairwise
}

// connectionOf returns the connection to which a DID of ours belongs.
func (h *Host) connectionOf(ctx context.Context, self string) (Connection, error) {
	identity, err := h.config.Keys.ByDID(self)
	if err != nil {
		return Connection{}, err
	}
	id, pairwise := connectionID(identity)
	if !pairwise {
		return Connection{}, fmt.Errorf("%w: the public DID has none", ErrClosed)
	}
	return h.Connection(ctx, id)
}

// derive returns an id that follows from its parts, so that work which is repeated
// after a crash finds what it did before.
func derive(parts ...string) string {
	return uuid.NewHash(sha256.New(), uuid.Nil, []byte(strings.Join(parts, "\x00")), 8).String()
}
