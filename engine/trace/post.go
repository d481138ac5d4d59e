package trace

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
)

const reportType = "https://didcomm.org/trace/2.0/trace_report"

// report returns the trace report for m. It tells nothing of m but its id and type.
func report(handler string, m *message.Message) []byte {
	var w jsonx.Writer
	w.Open("", '{')
	w.String("type", reportType)
	w.String("pthid", m.ID)
	w.String("handler", handler)
	w.String("traced_type", string(m.Type))
	w.Close('}')
	return w
}

// post makes one attempt. It calls the transport with no [http.Client] between,
// so there is nothing that could follow a redirect.
func (t *Tracer) post(ctx context.Context, destination string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, destination, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")

	limit, transport := int64(t.config.MaxBytes), t.config.Transport
	if transport == nil {
		// A shared transport goes on dialling after its request is cancelled, so a
		// stalled handshake would outlive both the timeout and the bound on posts.
		own := &http.Transport{DisableKeepAlives: true, DisableCompression: true, MaxResponseHeaderBytes: limit}
		defer own.CloseIdleConnections()
		transport = own
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close() //nolint:errcheck // It was only read.
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("HTTP status %d", response.StatusCode)
	}
	// The status has said all. Reading on lets a host's transport keep the connection.
	_, _ = io.CopyN(io.Discard, response.Body, limit)
	return nil
}
