package shortid

import "testing"

const sample = "0123abcd-4567-89ef-0a1b-2c3d4e5f6789"

func TestAUUIDTakesSeventeenBytes(t *testing.T) {
	if got, want := string(Append(nil, sample)), "\x01\x01\x23\xab\xcd\x45\x67\x89\xef\x0a\x1b\x2c\x3d\x4e\x5f\x67\x89"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzAnIDComesBackAsItWas(f *testing.F) {
	for _, id := range []string{"", "1", sample, "A" + sample[1:], sample[:35] + "g", sample[:8] + "0" + sample[9:], string(Append(nil, sample)), sample[:16]} {
		f.Add(id)
	}
	f.Fuzz(func(t *testing.T, id string) {
		if got := Expand(string(Append(nil, id))); got != id {
			t.Errorf("%q came back as %q", id, got)
		}
	})
}
