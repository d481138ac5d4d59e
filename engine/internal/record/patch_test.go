package record

import "testing"

func FuzzAPatchTurnsOneTextIntoTheOther(f *testing.F) {
	for _, pair := range [][2]string{{"", ""}, {"", "{}"}, {`["a","b"]`, `["a"]`}, {"aa", "aaa"}, {"aaa", "aa"}, {"abc", "xbz"}, {"é", "è"}} {
		f.Add(pair[0], pair[1])
	}
	f.Fuzz(func(t *testing.T, from, to string) {
		patch := Diff(from, to)
		if got := string(patch.apply([]byte(from))); got != to {
			t.Errorf("%+v turns %q into %q, want %q", patch, from, got, to)
		}
	})
}

func TestAPatchKeepsOnlyWhatDiffers(t *testing.T) {
	if got, want := Diff(`{"n":12,"m":3}`, `{"n":1,"m":3}`), (Patch{At: 6, Cut: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
