package durability

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
)

var writeFixtures = flag.Bool("write-fixtures", false, "write the fixtures that are missing; one that exists is never replaced")

// restoreFixture returns the URL of a new database that holds the fixture of this name.
// If the fixture is to be written first, fill is given an empty database, and must close it.
func restoreFixture(t *testing.T, name string, newURL func() string, fill func(url string)) string {
	url := newURL()
	path, isFile := strings.CutPrefix(url, "sqlite:")
	fixture := "testdata/" + name + ".sql"
	if isFile {
		fixture = "testdata/" + name + ".sqlite"
	}
	writeIfMissing(fixture, func() []byte {
		source := newURL()
		fill(source)
		return snapshot(source)
	})
	content := must(os.ReadFile(fixture))
	if isFile {
		must(0, os.WriteFile(path, content, 0o600))
		return url
	}
	conn := must(pgx.Connect(t.Context(), url))
	_, err := conn.Exec(t.Context(), string(content))
	must(0, errors.Join(err, conn.Close(t.Context())))
	return url
}

func writeIfMissing(fixture string, content func() []byte) {
	if _, err := os.Stat(fixture); *writeFixtures && err != nil {
		must(0, os.WriteFile(fixture, content(), 0o644))
	}
}

func snapshot(url string) []byte {
	if path, isFile := strings.CutPrefix(url, "sqlite:"); isFile {
		return must(os.ReadFile(path))
	}
	dump := must(exec.Command(filepath.Join(os.Getenv("PARLEY_POSTGRES_BIN"), "pg_dump"), "--no-owner", "--no-privileges", "--inserts", url).Output())
	return regexp.MustCompile(`(?m)^(--.*|\\.*)?\n`).ReplaceAll(dump, nil) // Comments, psql's own commands and blank lines.
}
