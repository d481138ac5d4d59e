package postgres

import (
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/parley-engine/parley/internal/fail"
)

// These apply to each host unless the URL has a connect_timeout. Of several hosts, one
// that is silent must leave time for the next.
const (
	connectTimeout       = 10 * time.Second
	connectTimeoutOfMany = 2 * time.Second
)

// parseURL never quotes the URL or the driver's complaint: in a malformed URL,
// any part may be the password.
func parseURL(url string) (*pgxpool.Config, error) {
	if strings.TrimSpace(url) == "" {
		return nil, fail.Argument("url", "", "the Postgres URL is empty")
	}
	if strayAt(url) {
		return nil, fail.Argument("url", "", "the Postgres URL is ambiguous: in a name or password, write @ as %%40 and / as %%2F")
	}
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, fail.Argument("url", "",
			"cannot read the Postgres URL: check its form (postgres://user:password@host:port/database?option=value), its options and the files that they name")
	}
	if c := config.ConnConfig; c.ConnectTimeout == 0 {
		c.ConnectTimeout = connectTimeout
		if slices.ContainsFunc(c.Fallbacks, func(f *pgconn.FallbackConfig) bool { return f.Host != c.Host || f.Port != c.Port }) {
			c.ConnectTimeout = connectTimeoutOfMany
		}
	}
	config.ShouldPing = noteIdle
	config.ConnConfig.Tracer = newAttempts(config.MaxConns)
	return config, nil
}

// strayAt reports whether a URL has an @ in its host or path. Then part of a
// password would be taken for one of those, and be looked up and logged.
func strayAt(url string) bool {
	scheme, rest, _ := strings.Cut(url, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return false
	}
	if i := strings.IndexAny(rest, "@/"); i >= 0 {
		rest = rest[i+1:]
	}
	rest, _, _ = strings.Cut(rest, "?")
	return strings.Contains(rest, "@")
}
