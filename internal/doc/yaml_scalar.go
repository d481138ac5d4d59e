package doc

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
)

var (
	decimal    = regexp.MustCompile(`^(?:\+|(-))?([0-9]*)(?:\.([0-9]*))?([eE][-+]?[0-9]+)?$`)
	hexOrOctal = regexp.MustCompile(`^0(?:x[0-9a-fA-F]+|o[0-7]+)$`)
)

// bareScalar types an unquoted scalar by the core schema of YAML 1.2. The
// library's own typing takes 010 for eight, and long numbers for text. What JSON
// cannot hold, such as .inf, stays text.
func bareScalar(text string) *node {
	n := &node{kind: String, text: text, bare: true}
	switch text {
	case "", "~", "null", "Null", "NULL":
		n.kind = Null
	case "true", "True", "TRUE", "false", "False", "FALSE":
		n.kind, n.literal = Bool, strings.ToLower(text)
	default:
		if literal, ok := jsonNumber(text); ok {
			n.kind, n.literal = Number, literal
		}
	}
	return n
}

func jsonNumber(text string) (string, bool) {
	if hexOrOctal.MatchString(text) {
		n, err := strconv.ParseUint(text, 0, 64)
		return strconv.FormatUint(n, 10), err == nil
	}
	parts := decimal.FindStringSubmatch(text)
	if parts == nil {
		return "", false
	}
	sign, whole, fraction, exponent := parts[1], parts[2], parts[3], parts[4]
	if fraction != "" {
		fraction = "." + fraction
	}
	return sign + cmp.Or(strings.TrimLeft(whole, "0"), "0") + fraction + exponent, whole+fraction != ""
}
