package catalog

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

var (
	// A token is looser than the grammar, since the codes of peers are.
	token       = regexp.MustCompile(`^[^\s\pC*]+$`)
	placeholder = regexp.MustCompile(`\{([0-9]+)\}`)
)

func (l *loader) readRoot(file string, root doc.Value) {
	root.Only("lang", "problems")
	lang, hasLang := parseLang(root.Get("lang").Text())
	if !hasLang {
		root.Get("lang").Want(`a language tag, such as "en" or "pt-BR"`)
	}
	problems := root.Get("problems")
	if !problems.Exists() {
		problems.Want("a map from codes to their comments")
	}
	for _, v := range problems.Map() {
		k, depth := readKey(v)
		e := entry{Entry: readEntry(v), lang: lang, depth: depth}
		e.Lang = lang.tag.String()
		if hasLang && depth > 0 && e.Comment != "" {
			l.add(file, v, k, e)
		}
	}
}

// readKey returns the key of v and its number of descriptors, which is 0 after a fault.
func readKey(v doc.Value) (key, int) {
	head, descriptors := split(problem.Code(v.Key()))
	switch {
	case slices.ContainsFunc(strings.Split(v.Key(), "."), func(t string) bool { return !token.MatchString(t) }):
		v.Faultf(`%s is no code or prefix; want tokens joined by dots, such as "req.time"`, plain.Quote(v.Key()))
	case len(descriptors) == 0:
		v.Faultf("the code %s has no descriptor", plain.Quote(v.Key()))
	default:
		return key{head, strings.Join(descriptors, ".")}, len(descriptors)
	}
	return key{}, 0
}

// readEntry reads a comment alone, or a map that has one.
func readEntry(v doc.Value) Entry {
	if v.Kind() != doc.Map {
		return Entry{Comment: readComment(v, doc.Value{})}
	}
	v.Only("comment", "args", "fix_hint")
	hint := v.Get("fix_hint")
	e := Entry{Comment: readComment(v.Get("comment"), v.Get("args")), FixHint: strings.TrimSpace(hint.Text())}
	if found := placeholder.FindString(e.FixHint); found != "" {
		hint.Faultf("a fix hint takes no arguments, but this one has %s", found)
	}
	return e
}

// readComment holds a comment to the names of its arguments, if they are given.
func readComment(v, args doc.Value) string {
	comment := strings.TrimSpace(v.Text())
	if comment == "" {
		v.Want("a comment")
		return ""
	}
	used := placeholders(comment)
	if slices.Contains(used, 0) {
		v.Faultf("the comment has {0}; arguments count from {1}")
	}
	if !args.Exists() {
		return comment
	}
	names := args.Texts()
	if args.Unreadable() {
		return comment
	}
	if n := arity(comment); n > len(names) {
		v.Faultf("the comment has {%d}, but args names %d", n, len(names))
	}
	for i, name := range names {
		if !slices.Contains(used, i+1) {
			args.Item(i).Faultf("the comment has no {%d} for the argument %s", i+1, plain.Quote(name))
		}
	}
	return comment
}

// placeholders returns the numbers of the placeholders in comment.
func placeholders(comment string) []int {
	var numbers []int
	for _, match := range placeholder.FindAllStringSubmatch(comment, -1) {
		n, _ := strconv.Atoi(match[1]) // Out of range gives the largest int, which no argument has.
		numbers = append(numbers, n)
	}
	return numbers
}

// arity returns how many arguments it takes to fill comment.
func arity(comment string) int {
	return slices.Max(append(placeholders(comment), 0))
}

// add files an entry. One that is given again must agree, but may add a fix hint.
func (l *loader) add(file string, v doc.Value, k key, e entry) {
	c, at := l.catalog, slot{k, e.Lang}
	i := slices.IndexFunc(c.entries[k], func(other entry) bool { return other.Lang == e.Lang })
	if i < 0 {
		c.entries[k] = append(c.entries[k], e)
		c.depth = max(c.depth, e.depth)
		l.places[at] = fmt.Sprintf("%s:%d", file, v.Line())
		return
	}
	switch first := &c.entries[k][i]; {
	case first.Comment != e.Comment:
		v.Faultf("%s has another comment in %s at %s", plain.Quote(v.Key()), e.Lang, l.places[at])
	case first.FixHint != "" && e.FixHint != "" && first.FixHint != e.FixHint:
		v.Faultf("%s already has another fix hint in %s", plain.Quote(v.Key()), e.Lang)
	default:
		first.FixHint = cmp.Or(first.FixHint, e.FixHint)
	}
}
