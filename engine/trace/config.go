package trace

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/message"
)

// Config sets up a [Tracer]. Policy and Allowed are required.
type Config struct {
	// Policy decides whether to honour a request whose destination is allowed. It
	// runs off the caller's goroutine, on many at once, and must return when ctx
	// ends. A panic in it refuses the request.
	Policy func(ctx context.Context, r Request) bool
	// Allowed lists the http and https URLs at or under which reports may be
	// posted. Scheme, host and port must match, and the path by whole segments.
	Allowed []string

	// Handler names us in reports. Default: the identity that got the message.
	Handler string
	// Timeout bounds one request, from the policy to the end of the response.
	// Default 5 seconds.
	Timeout time.Duration
	// MaxBytes bounds a report and its URL, which are dropped if they are longer
	// together, and how much is read of a response's header and of its body.
	// Default 16 KiB.
	MaxBytes int
	// MaxInFlight is the most requests under way at once. Any more are dropped.
	// Default 16.
	MaxInFlight int

	// Clock measures Timeout. Default: the real one.
	Clock clock.Clock
	// Logger gets a line for each request, with what became of it. Default: silent.
	Logger *slog.Logger
	// Transport makes the posts. It must give up when a request's context ends,
	// and set its own limit on a response's header. Default: a new connection for
	// each post, with no proxy.
	Transport http.RoundTripper
}

// A Request is a peer's wish for a trace report.
type Request struct {
	// From is the authenticated sender, and Self our identity that got the message.
	From, Self string
	// Message has the trace header. The policy must not change it.
	Message *message.Message
	// Destination is the cleaned URL to which the report would go.
	Destination url.URL
}

func (c *Config) check() error {
	switch {
	case c.Policy == nil:
		return fail.Argument("Policy", "", "tracing needs a policy")
	case len(c.Allowed) == 0:
		return fail.Argument("Allowed", "", "tracing needs at least one allowed destination")
	case c.Timeout < 0:
		return fail.Argument("Timeout", c.Timeout.String(), "Timeout is negative")
	case c.MaxBytes < 0:
		return fail.Argument("MaxBytes", strconv.Itoa(c.MaxBytes), "MaxBytes is negative")
	case c.MaxInFlight < 0:
		return fail.Argument("MaxInFlight", strconv.Itoa(c.MaxInFlight), "MaxInFlight is negative")
	}
	return nil
}

func (c *Config) setDefaults() {
	c.Timeout = cmp.Or(c.Timeout, 5*time.Second)
	c.MaxBytes = cmp.Or(c.MaxBytes, 16<<10)
	c.MaxInFlight = cmp.Or(c.MaxInFlight, 16)
	if c.Clock == nil {
		c.Clock = clock.New()
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
}
