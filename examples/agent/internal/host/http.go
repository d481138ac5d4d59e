package host

import (
	"errors"
	"io"
	"log/slog"
	"mime"
	"net/http"
	"slices"

	"github.com/parley-engine/parley/examples/agent/internal/did"
	"github.com/parley-engine/parley/examples/agent/internal/envelope"
	"github.com/parley-engine/parley/examples/agent/internal/keys"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// MaxRequest is the most bytes in an envelope that we take.
const MaxRequest = 256 << 10

// The last is an older name of the first.
var mediaTypes = []string{envelope.MediaTypeV1, envelope.MediaTypeV2, "application/ssi-agent-wire"}

// ServeHTTP takes an envelope. The answer is a bare status, and the reason goes to the log.
//
// It is 202 only once the engine has committed the message, since the peer then stops
// trying. A duplicate gets it too, and so does a message that the engine refuses: its
// problem report travels by itself.
func (h *Host) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); !slices.Contains(mediaTypes, kind) {
		w.WriteHeader(http.StatusUnsupportedMediaType)
		return
	}
	if r.ContentLength > MaxRequest {
		w.WriteHeader(http.StatusRequestEntityTooLarge)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, MaxRequest))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		w.WriteHeader(http.StatusRequestEntityTooLarge)
	} else if err != nil {
		w.WriteHeader(http.StatusRequestTimeout)
	} else if err := h.receive(r.Context(), body); err != nil {
		slog.Warn("refused an envelope", "error", cut(err))
		w.WriteHeader(statusOf(err))
	} else {
		w.WriteHeader(http.StatusAccepted)
	}
}

// statusOf tells a sender whether to try again. One status stands for all that concerns
// keys, so that a forger cannot tell how far it got.
func statusOf(err error) int {
	among := func(kinds ...error) bool {
		return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
	}
	switch {
	case among(envelope.ErrNotForUs, envelope.ErrForged, ErrStranger):
		return http.StatusForbidden
	case among(envelope.ErrTooLarge, did.ErrTooLong):
		return http.StatusRequestEntityTooLarge
	case among(envelope.ErrMalformed, did.ErrMalformed, did.ErrNoKey, ErrMalformed):
		return http.StatusBadRequest
	case among(envelope.ErrUnsupported, did.ErrMethod, did.ErrKeyType, did.ErrShortForm, ErrNoService):
		return http.StatusUnprocessableEntity
	case among(errTooFast):
		return http.StatusTooManyRequests
	case among(ErrFull, keys.ErrFull, threads.ErrOutboxFull, errEarly):
		return http.StatusServiceUnavailable
	}
	if failure, ok := errors.AsType[*problem.Error](err); ok && failure.Kind != problem.Timeout { // That is our store's.
		return failure.HTTPStatus()
	}
	return http.StatusInternalServerError
}

// cut keeps a sender from filling the log through an error that quotes it.
func cut(err error) string {
	text := err.Error()
	return text[:min(len(text), 300)]
}
