package jsonx

import (
	"maps"
	"slices"
	"strings"
)

// Graft carries over what a type had no field for. Stored is the whole value, seen is
// what the type made of it, and changed is that after an edit. The result is changed
// with the members that only stored has. All three must be valid and compact.
func Graft(stored, seen, changed string) string {
	switch {
	case seen == changed:
		return stored
	case IsObject(stored) && IsObject(seen) && IsObject(changed):
		return graftObject(stored, seen, changed)
	case IsArray(stored) && IsArray(seen) && IsArray(changed):
		return graftArray(slices.Collect(Elements(stored)), slices.Collect(Elements(seen)), slices.Collect(Elements(changed)))
	}
	return changed
}

func graftObject(stored, seen, changed string) string {
	old, known := maps.Collect(Members(stored)), maps.Collect(Members(seen))
	taken := map[string]bool{} // A field takes a member whatever its case.
	for name := range known {
		taken[strings.ToLower(name)] = true
	}
	var w Writer
	w.Open("", '{')
	for name, value := range Members(changed) {
		taken[strings.ToLower(name)] = true
		if old[name] != "" {
			value = Graft(old[name], known[name], value)
		}
		w.Member(name, value)
	}
	for name, value := range Members(stored) {
		if !taken[strings.ToLower(name)] {
			w.Member(name, value)
		}
	}
	w.Close('}')
	return string(w)
}

// graftArray follows an unchanged element wherever it went, and a changed one if it kept
// its place in an array that kept its length.
func graftArray(stored, seen, changed []string) string {
	if len(stored) != len(seen) {
		return "[" + strings.Join(changed, ",") + "]"
	}
	places, origins, used := map[string][]int{}, make([]int, len(changed)), make([]bool, len(seen))
	for i, element := range seen {
		if i >= len(changed) || changed[i] != element {
			places[element] = append(places[element], i)
		}
	}
	for i, element := range changed {
		switch free := places[element]; {
		case i < len(seen) && seen[i] == element:
			origins[i], used[i] = i, true
		case len(free) > 0:
			origins[i], used[free[0]], places[element] = free[0], true, free[1:]
		default:
			origins[i] = -1
		}
	}
	for i, origin := range origins {
		if origin < 0 && len(changed) == len(seen) && !used[i] {
			origin = i
		}
		if origin >= 0 {
			changed[i] = Graft(stored[origin], seen[origin], changed[i])
		}
	}
	return "[" + strings.Join(changed, ",") + "]"
}
