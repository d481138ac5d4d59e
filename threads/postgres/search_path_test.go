package postgres

import (
	"net/url"
	"testing"

	"github.com/parley-engine/parley/problem"
)

func TestASchemaNamedForTheUser(t *testing.T) {
	t.Parallel()
	server := sharedServer(t)

	t.Run("does not hide the user's tables", func(t *testing.T) {
		url := server.NewDatabase(t)
		must(t, open(t, url).Commit(t.Context(), change("t", 1)))
		admin := connect(t, url, `CREATE SCHEMA AUTHORIZATION CURRENT_USER`)
		s := open(t, url)
		wantVersion(t, s, "t", 1)
		wantVersion(t, open(t, url, ReadOnly()), "t", 1)
		_, in := hold(t, s, url, change("t", 2))
		wantCount(t, in, 1)
		wantNumber(t, admin, ourTables, len(tables))
		wantCount(t, open(t, url+"&search_path=parley,public"), 0)
	})

	t.Run("is refused before another role's tables", func(t *testing.T) {
		own := server.NewDatabase(t)
		must(t, open(t, own).Commit(t.Context(), change("t", 1)))
		admin := connect(t, own, `CREATE ROLE second LOGIN PASSWORD '`+secret+`'`, `CREATE SCHEMA AUTHORIZATION second`,
			`GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO second`)
		second := edited(t, own, func(u *url.URL) { u.User = url.UserPassword("second", secret) })
		wantRefusal(t, second, problem.InvalidConfiguration, "search_path")
		wantNumber(t, admin, ourTables, len(tables))
		wantCount(t, open(t, second+"&search_path=public"), 1)
		wantCount(t, open(t, second+"&search_path=second"), 0)
	})
}
