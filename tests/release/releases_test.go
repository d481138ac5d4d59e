package release

import "testing"

// A release is a commit that today's code is held to.
type release struct {
	name, commit string
	// helpers has, by package, the test files that its Examples need beside example*_test.go.
	helpers map[string][]string
	// programs has, for each program under examples, words that it prints near its end.
	programs map[string]string
	// recipes lists the folders under examples whose Examples are run with all their released files.
	recipes []string
}

// releases lists them all, oldest first.
var releases = []release{
	{
		name: "first", commit: "3bb6f21b769236fa782a5e92979599afee99bccc",
		helpers:  map[string][]string{"engine": {"harness_test.go"}, "problem": {"http_test.go", "kinds_test.go"}},
		programs: map[string]string{"agent": "Both have completed", "chess": "White wins, 1-0", "college": "college   has stored: silenced"},
	},
	{
		name: "second", commit: "b0183f5206551b0bb0fbf66c502ccc0691fe38a9",
		helpers: map[string][]string{"problem": {"http_test.go", "kinds_test.go"}},
		programs: map[string]string{
			"agent": "Both have completed", "chess": "White wins, 1-0", "college": "college   has stored: silenced",
			"introduce": "carol is completed, in refused", "shop": "the bank refunds 2500",
		},
		recipes: []string{"agent", "introduce", "recipes", "shop"},
	},
}

// onEachRelease runs a test for each release whose code can be had.
func onEachRelease(t *testing.T, test func(t *testing.T, r release)) {
	t.Parallel()
	for _, r := range releases {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			r.tree(t)
			test(t, r)
		})
	}
}
