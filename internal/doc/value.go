package doc

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/plain"
)

// A Value is a place in a [File], and what stands there, if anything. Reading an
// absent value gives a zero and no fault.
type Value struct {
	entry
	file     *File
	name     string // What faults call it.
	orphaned bool   // It is absent since what should hold it is unreadable.
}

// Exists reports whether the file has v, be it only as a null.
func (v Value) Exists() bool { return v.node != nil }

// Kind returns the type of v.
func (v Value) Kind() Kind {
	if !v.Exists() {
		return Null
	}
	return v.node.kind
}

// Key returns the key of a value in a map.
func (v Value) Key() string { return v.key }

// Line returns the line of v's key, or of v in a list. For an absent value it is
// the line of what should hold it.
func (v Value) Line() int { return v.line }

// Unreadable reports whether a fault already says that v, or what should hold
// it, is not of the form that was wanted.
func (v Value) Unreadable() bool {
	return v.orphaned || v.Exists() && v.node.unreadable
}

// Faultf notes a fault on the line of v. If v is unreadable it does nothing,
// since the fault would be about a zero that nobody wrote.
func (v Value) Faultf(format string, args ...any) {
	if !v.Unreadable() {
		v.file.faultf(v.line, format, args...)
	}
}

// Want notes that v is not what was wanted, such as "a whole number", and makes
// it unreadable.
func (v Value) Want(wanted string) {
	v.Faultf("%s %s; want %s", v.name, v.describe(), wanted)
	if v.Exists() {
		v.node.unreadable = true
	}
}

func (v Value) describe() string {
	switch kind := v.Kind(); {
	case !v.Exists():
		return "is missing"
	case kind == Null:
		return "has no value"
	case kind == List:
		return "is a list"
	case kind == Map:
		return "is a map"
	case kind == String && !v.node.bare && bareScalar(v.node.text).literal != "":
		return "is " + plain.Quote(v.node.text) + " in quotes"
	case kind == String:
		return "is " + plain.Quote(v.node.text)
	}
	return "is " + plain.Cut(v.node.text, 40)
}

// Get returns the value of a key, which is absent if v is no map or lacks it.
func (v Value) Get(key string) Value {
	if v.Kind() == Map {
		if i, ok := v.node.index[key]; ok {
			return v.child(i)
		}
	}
	return v.absent(key)
}

// Item returns the ith item, which is absent if v is no list or is too short.
func (v Value) Item(i int) Value {
	if v.Kind() == List && 0 <= i && i < len(v.node.entries) {
		return v.child(i)
	}
	return v.absent("")
}

func (v Value) absent(key string) Value {
	return Value{entry: entry{key: key, line: v.line}, file: v.file, name: key, orphaned: v.Unreadable()}
}

func (v Value) child(i int) Value {
	child := Value{entry: v.node.entries[i], file: v.file}
	if v.node.kind == List {
		child.name = fmt.Sprintf("item %d of %s", i+1, v.name)
	} else {
		child.name = plain.Cut(child.key, 120)
	}
	return child
}

// List returns the items of a list. A null has none.
func (v Value) List() []Value { return v.children(List, "a list, such as [a, b]") }

// Map returns the values of a map in the order of the file. A null has none.
func (v Value) Map() []Value { return v.children(Map, "a map of keys and values") }

func (v Value) children(kind Kind, wanted string) []Value {
	if v.Kind() == Null {
		return nil
	}
	if v.Kind() != kind {
		v.Want(wanted)
		return nil
	}
	children := make([]Value, len(v.node.entries))
	for i := range children {
		children[i] = v.child(i)
	}
	return children
}

// Only holds v to being a map with no keys but these. A misspelt key is a fault,
// but from then on counts as the key it stands for, so that no more faults follow
// from it. The value of any other unknown key is unreadable.
func (v Value) Only(keys ...string) {
	for i, field := range v.children(Map, "a map with the keys "+strings.Join(keys, ", ")) {
		if slices.Contains(keys, field.key) {
			continue
		}
		meant, ok := Nearest(field.key, keys)
		if ok {
			v.file.faultf(field.line, "unknown key %s; did you mean %q?", plain.Quote(field.key), meant)
		} else {
			v.file.faultf(field.line, "unknown key %s; the keys here are %s", plain.Quote(field.key), strings.Join(keys, ", "))
		}
		if other, taken := v.node.index[meant]; ok && (!taken || other == i) {
			v.node.index[meant] = i
		} else {
			v.node.entries[i].node = &node{kind: field.Kind(), unreadable: true}
		}
	}
}

// Text returns a string. In YAML, an unquoted number or boolean will do.
func (v Value) Text() string {
	if v.Kind() == String || v.Kind() != Null && v.node.bare {
		return v.node.text
	}
	if v.Exists() {
		v.Want("text")
	}
	return ""
}

// Texts returns a list of strings, with "" for each item that is none.
func (v Value) Texts() []string {
	var texts []string
	for _, item := range v.List() {
		texts = append(texts, item.Text())
	}
	return texts
}

// Bool returns a boolean. The unquoted yes, no, on and off of YAML 1.1 will do.
func (v Value) Bool() bool {
	if !v.Exists() {
		return false
	}
	if v.Kind() == Bool || v.node.bare {
		switch strings.ToLower(v.node.text) {
		case "true", "yes", "on":
			return true
		case "false", "no", "off":
			return false
		}
	}
	v.Want("true or false")
	return false
}

// Int returns a whole number that fits in 32 bits.
func (v Value) Int() int {
	if !v.Exists() {
		return 0
	}
	switch n, _ := strconv.ParseFloat(v.node.literal, 64); { // Out of range gives an infinity.
	case v.Kind() != Number || n != math.Trunc(n):
		v.Want("a whole number")
	case math.Abs(n) > math.MaxInt32:
		v.Want("a number nearer to zero")
	default:
		return int(n)
	}
	return 0
}
