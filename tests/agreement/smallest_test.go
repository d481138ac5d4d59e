package agreement

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine/verify"
)

// In each of these, a rule that applied a message from another place than it was sent
// from would leave the parties apart.
func TestTheSmallestHardDefinitionsStayInStep(t *testing.T) {
	for _, name := range []string{"twice", "round", "menu", "cancel"} {
		definition, err := os.ReadFile("testdata/" + name + ".yaml")
		if err != nil {
			t.Fatal(err)
		}
		if _, wrong := verdict(t, definition, verify.Config{}); wrong != "" {
			t.Errorf("%s: %s", name, wrong)
		}
		if race := bytes.Replace(definition, []byte("wins: [cancel]"), nil, 1); len(race) < len(definition) {
			if _, wrong := verdict(t, race, verify.Config{}); !strings.HasPrefix(wrong, "refusal: ") {
				t.Errorf("%s without wins gives %q", name, wrong)
			}
		}
	}
}
