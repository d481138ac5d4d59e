package postgres

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/parley-engine/parley/problem"
)

const (
	secret    = "hunter2"
	ourTables = `SELECT count(*) FROM pg_tables WHERE tablename LIKE 'parley%'`
)

// wantRefusal expects Open to fail, with the secret nowhere in the error's chain.
func wantRefusal(t *testing.T, url string, kind problem.Kind, text string, options ...Option) {
	t.Helper()
	_, err := Open(t.Context(), url, options...)
	wantProblem(t, err, kind, text)
	if is[*pgconn.ConnectError](err) || is[*pgconn.ParseConfigError](err) {
		t.Errorf("%v holds the driver's configuration", err)
	}
	for ; err != nil; err = errors.Unwrap(err) {
		if shown := fmt.Sprintf("%v %#v", err, err); strings.Contains(shown, secret) {
			t.Errorf("the password is in %s", shown)
		}
	}
}

func TestOpenWithoutAServer(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	closed := listener.Addr().String()
	must(t, listener.Close())

	wantRefusal(t, "postgres://u:"+secret+"@"+closed+"/d", problem.Unknown, "cannot connect")
	for _, bad := range []string{
		"postgres://u:" + secret + "@127.0.0.1:port/d",
		"postgres://u:" + secret + "%zz@" + closed + "/d",
		"postgres://u:" + secret + "@" + closed + "/d?sslmode=perhaps",
		"postgres://u:" + secret + "@" + closed + "/d?pool_max_conns=0",
		"password='" + secret,
	} {
		wantRefusal(t, bad, problem.InvalidConfiguration, "cannot read the Postgres URL")
	}
	_, err = FromPool(t.Context(), nil)
	wantProblem(t, err, problem.InvalidConfiguration, "no pool")
}

func TestParseURL(t *testing.T) {
	for url, refusal := range map[string]string{
		"":                                     "empty",
		"postgres://u:p@ss@127.0.0.1/d":        "ambiguous",
		"postgres://u:12/ss@127.0.0.1/d":       "ambiguous",
		"postgres://u:p%40s%2Fs@127.0.0.1/d":   "",
		"postgresql://127.0.0.1/d?user=u@site": "",
		"host=127.0.0.1 password=p@s/s@":       "",
	} {
		if _, err := parseURL(url); refusal == "" {
			must(t, err)
		} else {
			wantProblem(t, err, problem.InvalidConfiguration, refusal)
		}
	}
}

func TestOpen(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)
	as := func(t *testing.T, raw, user string) string {
		return edited(t, raw, func(u *url.URL) { u.User = url.UserPassword(user, secret) })
	}

	t.Run("several at once make the tables once", func(t *testing.T) {
		url := server.NewDatabase(t)
		must(t, together(8, func(i int) error {
			s, err := Open(t.Context(), url+"&default_transaction_isolation=serializable")
			if err != nil {
				return err
			}
			return errors.Join(s.Commit(t.Context(), change(fmt.Sprint(i), 1)), s.Close())
		}))
		wantCount(t, open(t, url), 8)
		wantNumber(t, connect(t, url), `SELECT sum(version) FROM parley_format`, format)
	})

	t.Run("each schema is a store of its own", func(t *testing.T) {
		url := server.NewDatabase(t)
		must(t, open(t, url).Commit(t.Context(), change("t", 1)))
		wantRefusal(t, url+"&search_path=tenant", problem.Unknown, "no schema has been selected")
		connect(t, url, `CREATE SCHEMA tenant`)
		wantCount(t, open(t, url+"&search_path=tenant,public"), 0)
		wantCount(t, open(t, url), 1)
	})

	t.Run("a role without CREATE opens tables that exist", func(t *testing.T) {
		url := server.NewDatabase(t)
		admin := connect(t, url, `CREATE ROLE clerk LOGIN PASSWORD '`+secret+`'`, `REVOKE CREATE ON SCHEMA public FROM public`)
		wantRefusal(t, as(t, url, "clerk"), problem.InvalidConfiguration, "cannot create Parley's tables")
		open(t, url)
		execute(t, admin, `GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO clerk`)
		s := open(t, as(t, url, "clerk"))
		must(t, s.Commit(t.Context(), change("t", 1)))
		wantCount(t, s, 1)
	})

	t.Run("a wrong password or database", func(t *testing.T) {
		good := server.NewDatabase(t)
		wantRefusal(t, as(t, good, "parley"), problem.InvalidConfiguration, "password authentication failed")
		wantRefusal(t, edited(t, good, func(u *url.URL) { u.Path = "absent" }), problem.InvalidConfiguration, "does not exist")
	})

	t.Run("a newer format", func(t *testing.T) {
		url := server.NewDatabase(t)
		open(t, url)
		admin := connect(t, url, `UPDATE parley_format SET version = 3`, `DROP TABLE parley_counts`)
		wantRefusal(t, url, problem.UnsupportedVersion, "format 3")
		wantRefusal(t, url, problem.UnsupportedVersion, "format 3", ReadOnly())
		wantNumber(t, admin, `SELECT version FROM parley_format`, 3)
		wantNumber(t, admin, ourTables, len(tables)-1)
	})

	t.Run("foreign tables", func(t *testing.T) {
		url := server.NewDatabase(t)
		admin := connect(t, url)
		for name := range tables {
			execute(t, admin, `CREATE TABLE `+name+` AS SELECT 7 AS theirs`)
			wantRefusal(t, url, problem.InvalidState, name+" is not Parley's")
			wantNumber(t, admin, ourTables, 1)
			wantNumber(t, admin, `SELECT theirs FROM `+name, 7)
			execute(t, admin, `DROP TABLE `+name)
		}
	})

	t.Run("a table that is gone is not made anew", func(t *testing.T) {
		url := server.NewDatabase(t)
		open(t, url)
		connect(t, url, `DROP TABLE parley_marks`)
		wantRefusal(t, url, problem.InvalidState, "parley_marks is missing")
	})

	t.Run("a read-only database opens only with ReadOnly", func(t *testing.T) {
		url := server.NewDatabase(t)
		frozen := url + "&default_transaction_read_only=on"
		wantRefusal(t, frozen, problem.InvalidState, "read-only")
		must(t, open(t, url).Commit(t.Context(), change("t", 1)))
		wantRefusal(t, frozen, problem.InvalidState, "read-only")
		wantVersion(t, open(t, frozen, ReadOnly()), "t", 1)
	})

	t.Run("ReadOnly writes nothing", func(t *testing.T) {
		url := server.NewDatabase(t)
		admin := connect(t, url)
		wantRefusal(t, url, problem.InvalidState, "no Parley tables", ReadOnly())
		wantNumber(t, admin, ourTables, 0)

		must(t, open(t, url).Commit(t.Context(), change("t", 1)))
		s := open(t, url, ReadOnly())
		wantProblem(t, s.Commit(t.Context(), change("t", 2)), problem.InvalidState, "read-only")
		_, _, err := s.Claim(t.Context(), time.Unix(5, 0), time.Unix(9, 0), 1)
		wantProblem(t, err, problem.InvalidState, "read-only")
		wantNumber(t, admin, `SELECT due FROM parley_threads`, 1e6)
	})
}
