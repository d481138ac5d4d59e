package schemas

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
)

const root = "../../../.."

// A format is a kind of file, which its schema and its loader must see alike.
type format struct {
	load func(path string) error
	good string
	// needs is what a file must begin with for the loader to read all of it.
	needs string
	// spoilers each make the good file bad, by replacing one text with another.
	spoilers [][2]string
}

const goodDefinition = `
protocol: https://example.com/ping/1.0
trail: 4
roles:
  r:
    initial: start
    states:
      start: {send: {ping: wait}, event: {quit: done}}
      wait: {receive: {pong: done}, timeout: 1h}
      done: {final: true}
  s:
    initial: idle
    states: {idle: {receive: {ping: idle}, send: {pong: idle}}}
`

var formats = map[string]format{
	"definition": {
		load: func(path string) error { _, err := fsmspec.Load(path); return err },
		good: goodDefinition,
		spoilers: [][2]string{
			{"protocol: https://example.com/ping/1.0", ""},
			{"/1.0", ""},
			{"trail: 4", "trail: 0"},
			{"trail: 4", "trail: 1025"},
			{"trail: 4", "trial: 4"},
			{"trail: 4", "dialect: v3"},
			{"trail: 4", "on_protocol_error: retry"},
			{"trail: 4", "sequenced: 1"},
			{"trail: 4", "problems: [{then: ask}]"},
			{"trail: 4", "problems: [{code: w..m}]"},
			{"trail: 4", "problems: [{code: w, then: panic}]"},
			{"roles:", "roles:\n  third: {initial: a, states: {a: {}}}"},
			{"initial: start", ""},
			{"wait", "Wait"},
			{"wait", "req"},
			{"pong", "a/pong"},
			{"{ping: wait}", "[ping]"},
			{"1h", "60"},
			{"1h", "0s"},
			{"1h", "{resend: 1h}"},
			{"1h", "{after: 1h, retry: -1}"},
			{"1h", "{after: 1h, learn: {min: 1m}}"},
		},
	},
	"scenario": {
		load:  func(path string) error { _, err := scenario.Load(path); return err },
		needs: "definition: ping.yaml, ",
		good: `
definition: ping.yaml
network: {drop: 0.5}
steps: [{as: r, send: ping}, {advance: 1h}, {expect: {r: {status: reset}, s: {point: none, disputed: false}, in_step: true}}]
`,
		spoilers: [][2]string{
			{"definition: ping.yaml", ""},
			{"steps:", "steps: [] #"},
			{"0.5", "2"},
			{"drop", "dorp"},
			{"as: r, ", ""},
			{"send: ping", "refuse: pong"},
			{"send: ping", "send: ping, body: [1]"},
			{"advance: 1h", ""},
			{"advance: 1h", "advance: 1"},
			{"advance: 1h", "deliver: r, nth: 0"},
			{"status: reset", "status: happy"},
			{"status: reset", ""},
			{"in_step: true", "in_step: maybe"},
			{"point: none", "point: [idle]"},
			{"disputed: false", "disputed: maybe"},
		},
	},
}

func schemaOf(t *testing.T, name string) *jsonschema.Schema {
	t.Helper()
	schema, err := jsonschema.NewCompiler().Compile(filepath.Join(root, "docs", "schema", name+".schema.json"))
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

func validate(t *testing.T, schema *jsonschema.Schema, path string) error {
	t.Helper()
	file := doc.Load(path)
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(file.Root().JSON()))
	if err != nil || file.Err() != nil {
		t.Fatalf("%s cannot be parsed: %v, %v", path, file.Err(), err)
	}
	return schema.Validate(value)
}

// plant writes a file beside ping.yaml, a definition for scenarios to name.
func plant(t *testing.T, text string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range map[string]string{"ping.yaml": goodDefinition, "file.yaml": text} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, "file.yaml")
}

func TestEveryExampleFitsItsSchema(t *testing.T) {
	examples := map[string][]string{}
	err := filepath.WalkDir(filepath.Join(root, "examples"), func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".yaml" {
			name := "definition"
			if doc.Load(path).Root().Get("steps").Exists() {
				name = "scenario"
			}
			examples[name] = append(examples[name], path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for name := range formats {
		if len(examples[name]) == 0 {
			t.Errorf("no example is a %s", name)
		}
		schema := schemaOf(t, name)
		for _, path := range examples[name] {
			if err := validate(t, schema, path); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}

func TestSchemasAndLoadersRefuseTheSameMistakes(t *testing.T) {
	for name, f := range formats {
		schema, good := schemaOf(t, name), plant(t, f.good)
		if byLoader, bySchema := f.load(good), validate(t, schema, good); byLoader != nil || bySchema != nil {
			t.Fatalf("the good %s is refused\nloader: %v\nschema: %v", name, byLoader, bySchema)
		}
		for _, spoiler := range f.spoilers {
			bad := plant(t, strings.ReplaceAll(f.good, spoiler[0], spoiler[1]))
			if byLoader, bySchema := f.load(bad), validate(t, schema, bad); byLoader == nil || bySchema == nil {
				t.Errorf("a %s with %q for %q is accepted\nloader: %v\nschema: %v", name, spoiler[1], spoiler[0], byLoader, bySchema)
			}
		}
	}
}

func TestSchemasDescribeJustTheKeysThatLoadersAccept(t *testing.T) {
	listed := regexp.MustCompile(`unknown key "zzzzzzzz"; the keys here are (.*)`)
	for name, f := range formats {
		levels := map[string]*jsonschema.Schema{}
		findLevels(schemaOf(t, name), "%s", levels)
		if len(levels) < 2 {
			t.Errorf("the %s schema has %d levels of keys", name, len(levels))
		}
		for around, level := range levels {
			probe := "{" + f.needs + fmt.Sprintf(around, "{zzzzzzzz: 1}")[1:]
			err := f.load(plant(t, probe))
			match := listed.FindStringSubmatch(fmt.Sprint(err))
			if match == nil {
				t.Errorf("%s %s: the loader lists no keys: %v", name, probe, err)
				continue
			}
			accepted := slices.Sorted(strings.SplitSeq(match[1], ", "))
			if _, byRole := level.AdditionalProperties.(*jsonschema.Schema); byRole {
				accepted = slices.DeleteFunc(accepted, func(key string) bool { return key == "r" || key == "s" })
			} else if level.AdditionalProperties != false {
				t.Errorf("%s %s: the schema allows unknown keys", name, probe)
			}
			if described := slices.Sorted(maps.Keys(level.Properties)); !slices.Equal(accepted, described) {
				t.Errorf("%s %s\nloader: %v\nschema: %v", name, probe, accepted, described)
			}
			for key, property := range level.Properties {
				if property.Description == "" {
					t.Errorf("%s %s: %s has no description", name, probe, key)
				}
			}
		}
	}
}

func TestTheSchemaAndTheLoaderAgreeOnWhatGoesWithEachVerb(t *testing.T) {
	schema, f := schemaOf(t, "scenario"), formats["scenario"]
	steps := []string{
		"as: r, send: ping", "as: r, fire: quit", "as: r, report: e.p.me", "as: r, escalate: p",
		"as: r, refuse: pong, with: e.p.me", "as: r, warn: pong, with: w.m.me",
		"deliver: r", "drop: r", "duplicate: r", "timeout: r", "restart: r",
		"advance: 1h", "jump: 1h", "partition: true", "expect: {in_step: true}",
	}
	for _, step := range steps {
		for _, more := range []string{"", "as: r", "body: {}", "with: w.m.me", "nth: 1", "fails: true", "restart: r"} {
			if key, _, _ := strings.Cut(more, " "); more != "" && strings.Contains(step, key) {
				continue
			}
			path := plant(t, "{"+f.needs+"steps: [{"+step+", "+more+"}]}")
			if byLoader, bySchema := f.load(path), validate(t, schema, path); (byLoader == nil) != (bySchema == nil) {
				t.Errorf("{%s, %s}\nloader: %v\nschema: %v", step, more, byLoader, bySchema)
			}
		}
	}
}

// findLevels collects each map with fixed keys in s, under a document that has %s
// where that map stands.
func findLevels(s *jsonschema.Schema, around string, levels map[string]*jsonschema.Schema) {
	if s == nil {
		return
	}
	if len(s.Properties) > 0 {
		levels[around] = s
	}
	for key, property := range s.Properties {
		findLevels(property, fmt.Sprintf(around, "{"+key+": %s}"), levels)
	}
	if entry, ok := s.AdditionalProperties.(*jsonschema.Schema); ok {
		findLevels(entry, fmt.Sprintf(around, "{r: %s}"), levels)
	}
	findLevels(s.Items2020, fmt.Sprintf(around, "[%s]"), levels)
	findLevels(s.Ref, around, levels)
	for _, choice := range s.AnyOf {
		findLevels(choice, around, levels)
	}
}
