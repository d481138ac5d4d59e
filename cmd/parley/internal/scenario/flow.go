package scenario

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/doc"
)

// flow writes a value as YAML on one line.
func flow(v doc.Value) string {
	var parts []string
	switch v.Kind() {
	case doc.Map:
		for _, member := range v.Map() {
			parts = append(parts, scalar(member.Key())+": "+flow(member))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case doc.List:
		for _, item := range v.List() {
			parts = append(parts, flow(item))
		}
		return list(parts)
	case doc.String:
		return scalar(v.Text())
	}
	return string(v.JSON())
}

var wordOrDuration = regexp.MustCompile(`^([A-Za-z/][\w./-]*|([1-9]\d*[smhd])+)$`)

// scalar quotes text unless YAML is sure to read it as such.
func scalar(text string) string {
	if wordOrDuration.MatchString(text) && !slices.Contains([]string{"true", "false", "null"}, strings.ToLower(text)) {
		return text
	}
	return strconv.Quote(text)
}
