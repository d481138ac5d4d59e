package protocols

import (
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"sync"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// index has the name of each definition's file, by its URI.
var index = sync.OnceValue(func() map[message.Protocol]string {
	names, _ := fs.Glob(files, "*.yaml") // Only a bad pattern fails.
	found := map[message.Protocol]string{}
	for _, name := range names {
		found[load(name).Protocol] = name
	}
	return found
})

// URIs returns the URI of each protocol that [Find] knows, sorted.
func URIs() []message.Protocol {
	return slices.Sorted(maps.Keys(index()))
}

// Find returns the definition of the protocol with the given URI. It matches as the
// engine matches a message's type: case, punctuation in the protocol's name, the minor
// version and the old prefix "did:sov:…;spec/" make no difference.
//
// The error is a [*problem.Error]. Its kind is [problem.UnsupportedVersion] if only other
// major versions are here, and else [problem.InvalidConfiguration].
func Find(uri message.Protocol) (*fsmspec.Spec, error) {
	family := uri.Family()
	wanted, versioned := uri.Major()
	var majors []int
	for _, known := range URIs() {
		if !versioned || known.Family() != family {
			continue
		}
		major, _ := known.Major()
		if major == wanted {
			return load(index()[known]), nil
		}
		majors = append(majors, major)
	}
	err := &problem.Error{
		Kind: problem.InvalidConfiguration, Shallow: true, PropertyName: "uri", PropertyValue: string(uri),
		Text: fmt.Sprintf("there is no definition of %.120q", uri),
	}
	if len(majors) > 0 {
		err.Kind, err.ProtocolVersion, err.SupportedMajors = problem.UnsupportedVersion, uri.Version(), majors
	}
	return nil, err
}
