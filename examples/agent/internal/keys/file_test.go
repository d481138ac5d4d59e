package keys

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/parley-engine/parley/examples/agent/internal/did"
)

// must is for steps that prepare a test, and fail only if the test is wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fileWith(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "keys")
	return must(path, os.WriteFile(path, []byte(content), 0o600))
}

func open(t *testing.T, path string) *File {
	t.Helper()
	f, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = f.Close() })
	return f
}

// saved returns what a file holds once it has one identity, labelled "a".
func saved(t *testing.T) (*Identity, string) {
	path := fileWith(t, "")
	identity := must(open(t, path).Ensure("a", did.Key))
	return identity, string(must(os.ReadFile(path)))
}

func refused(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want %q with %q", err, kind, words)
	}
}

func TestIdentitiesAreFoundAfterARestart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keys")
	first := open(t, path)
	var made []*Identity
	for _, method := range []did.Method{did.Key, did.Peer2, did.Peer4} {
		made = append(made, must(first.Ensure("for\n"+string(method), method)))
	}
	f := open(t, path)
	for _, want := range made {
		for _, got := range []*Identity{
			must(f.Ensure(want.Label, did.Key)), must(f.ByVerkey(want.Verkey)),
			must(f.ByDID(want.DID + "#key-1")), must(f.ByDID(did.Short(want.DID))),
		} {
			if got.DID != want.DID || got.Label != want.Label || !bytes.Equal(got.Sign(nil), want.Sign(nil)) {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	}
	if first.Len() != len(made) || f.Len() != len(made) {
		t.Errorf("Len is %d, and %d after the restart", first.Len(), f.Len())
	}
	stranger := must(Generate(did.Key))
	_, err := f.ByDID(stranger.DID)
	refused(t, err, ErrNotFound, "")
	_, err = f.ByVerkey(stranger.Verkey)
	refused(t, err, ErrNotFound, "")
}

func TestOnlyTheOwnerMayHaveAccess(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	path := filepath.Join(t.TempDir(), "keys")
	open(t, path)
	if mode := must(os.Stat(path)).Mode(); mode != 0o600 {
		t.Errorf("a new file has the mode %v", mode)
	}
	for _, mode := range []os.FileMode{0o640, 0o604, 0o620, 0o602} {
		_, err := Open(must(path, os.Chmod(path, mode)))
		refused(t, err, ErrExposed, fmt.Sprintf("%s has mode %04o, and needs 0600", path, mode))
	}
}

func TestReplicasAgreeOnEachLabel(t *testing.T) {
	path := fileWith(t, "")
	var got [4][10]string
	var group sync.WaitGroup
	for replica, f := range []*File{open(t, path), open(t, path)} {
		for goroutine := range 2 {
			group.Go(func() {
				for i := range got[0] {
					got[2*replica+goroutine][i] = must(f.Ensure(fmt.Sprint(i), did.Key)).DID
				}
			})
		}
	}
	group.Wait()
	restarted := open(t, path)
	for i := range got[0] {
		want := must(restarted.Ensure(fmt.Sprint(i), did.Key)).DID
		for _, dids := range got {
			if dids[i] != want {
				t.Errorf("label %d is both %s and %s", i, dids[i], want)
			}
		}
	}
}

func TestAWriteThatWasCutShortHarmsNothing(t *testing.T) {
	kept, whole := saved(t)
	_, next := saved(t)
	next = strings.Replace(next, `"a"`, `"é\n"`, 1)
	for n := range len(next) - 1 {
		for _, tail := range []string{"", "\x00\x00"} {
			if r, err := parse([]byte(next[:n] + tail)); r != nil || err != nil {
				t.Errorf("%q gives %v, %v", next[:n]+tail, r, err)
			}
		}
	}
	path := fileWith(t, whole+next[:len(next)/2])
	added := must(open(t, path).Ensure("b", did.Key))
	for _, identity := range []*Identity{kept, added} {
		if _, err := open(t, path).ByDID(identity.DID); err != nil {
			t.Errorf("%s: %v", identity.Label, err)
		}
	}
}

func TestALineIsReadOnceItsWriterHasFinished(t *testing.T) {
	identity, content := saved(t)
	path := fileWith(t, content[:20])
	f := open(t, path)
	must(0, os.WriteFile(path, []byte(content), 0o600))
	if _, err := f.ByDID(identity.DID); err != nil {
		t.Error(err)
	}
}

// The test runs itself as a child, which prints each DID that Ensure returns.
func TestWhatEnsureReturnedSurvivesAKill(t *testing.T) {
	const variable = "KEYS_TEST_FILE"
	if path := os.Getenv(variable); path != "" {
		f := open(t, path)
		for i := range 1000 {
			fmt.Println(must(f.Ensure(fmt.Sprint(os.Getpid(), i), did.Peer4)).DID)
		}
		return
	}
	path := fileWith(t, "")
	var returned []string
	for range 3 {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=1m")
		child.Env = append(os.Environ(), variable+"="+path)
		lines := bufio.NewScanner(must(child.StdoutPipe()))
		must(0, child.Start())
		for n := 1; lines.Scan(); n++ {
			returned = append(returned, lines.Text())
			if n == 3 {
				must(0, child.Process.Kill())
			}
		}
		if child.Wait() == nil || len(returned) < 3 {
			t.Fatalf("the child was not killed at work: %q", returned)
		}
	}
	f := open(t, path)
	for _, id := range returned {
		if _, err := f.ByDID(id); err != nil {
			t.Errorf("%s: %v", id, err)
		}
	}
}

func TestAFileThatAnEditorSavedReadsTheSame(t *testing.T) {
	identity, content := saved(t)
	_, other := saved(t)
	for name, content := range map[string]string{
		"a byte order mark": "\ufeff" + strings.TrimSpace(content) + "\n",
		"CRLF":              strings.ReplaceAll(content, "\n", "\r\n"),
		"no last newline":   strings.TrimSpace(content),
		"blanks":            strings.ReplaceAll(content, "\n", " \t\n  "),
		"a label twice":     content + other,
	} {
		if got := must(open(t, fileWith(t, content)).Ensure("a", did.Key)); got.DID != identity.DID {
			t.Errorf("%s: got %v, want %v", name, got, identity)
		}
	}
	if _, err := open(t, fileWith(t, other+content)).ByDID(identity.DID); err != nil {
		t.Errorf("the second identity with one label: %v", err)
	}
}

func TestADamagedFileIsRefused(t *testing.T) {
	identity, content := saved(t)
	seed := content[strings.LastIndex(content, `:"`)+2 : strings.LastIndex(content, `"`)]
	for name, c := range map[string]struct{ content, words string }{
		"other text":     {content + "hello\n", "line 3: not a record"},
		"a broken seed":  {strings.Replace(content, seed, seed+"!", 1), "line 2: not a record"},
		"no seed":        {strings.Replace(content, seed, "", 1), "a seed of 0 bytes"},
		"another's seed": {strings.Replace(content, identity.DID, must(Generate(did.Key)).DID, 1), "the seed is not that of"},
		"a broken DID":   {strings.Replace(content, identity.DID, "did:key:z", 1), "malformed DID"},
		"UTF-16LE":       {"\xff\xfe" + strings.Join(strings.Split(content, ""), "\x00"), "line 1: UTF-16"},
		"UTF-16BE":       {"\xfe\xff\x00" + strings.Join(strings.Split(content, ""), "\x00"), "line 1: UTF-16"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Open(fileWith(t, c.content))
			refused(t, err, ErrCorrupt, c.words)
			if strings.Contains(fmt.Sprint(err), seed[:8]) {
				t.Errorf("%v shows the seed", err)
			}
		})
	}
}

func TestOpenNeedsAPlaceForAFile(t *testing.T) {
	_, err := Open(filepath.Join(t.TempDir(), "absent", "keys"))
	refused(t, err, os.ErrNotExist, "absent")
	if runtime.GOOS != "windows" {
		_, err = Open(os.DevNull)
		refused(t, err, ErrCorrupt, "not a regular file")
	}
}

func TestNothingIsAddedToAFileThatIsGone(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows keeps an open file in place")
	}
	_, content := saved(t)
	for words, harm := range map[string]func(path string) error{
		"removed":  os.Remove,
		"replaced": func(path string) error { return os.Rename(fileWith(t, content), path) },
		"shrunk":   func(path string) error { return os.Truncate(path, 0) },
	} {
		path := fileWith(t, content)
		f := open(t, path)
		must(0, harm(path))
		_, err := f.Ensure("b", did.Key)
		refused(t, err, ErrCorrupt, words)
	}
}

func TestAFullFileServesWhatItHas(t *testing.T) {
	identity, content := saved(t)
	path := fileWith(t, content)
	must(0, os.Truncate(path, MaxSize-10))
	f := open(t, path)
	_, err := f.Ensure("b", did.Key)
	refused(t, err, ErrFull, path)
	if got := must(f.Ensure("a", did.Key)); got.DID != identity.DID {
		t.Errorf("got %v", got)
	}
	_, err = Open(must(path, os.Truncate(path, 1<<30)))
	refused(t, err, ErrFull, "1073741824 bytes")
}

func TestEnsureRefusesBadInput(t *testing.T) {
	path := fileWith(t, "")
	f := open(t, path)
	_, err := f.Ensure(strings.Repeat("a", maxLabel+1), did.Key)
	refused(t, err, ErrLabel, "bytes")
	_, err = f.Ensure("\xff", did.Key)
	refused(t, err, ErrLabel, "UTF-8")
	_, err = f.Ensure("a", "did:web:")
	refused(t, err, did.ErrMethod, "did:web")
	if content := must(os.ReadFile(path)); len(content) > 0 {
		t.Errorf("the file has %q", content)
	}
}
