package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/parley-engine/parley/engine/verify"
)

func level(f verify.Finding) string {
	switch {
	case f.Accepted != "":
		return "accepted"
	case f.Warning:
		return "warning"
	}
	return "error"
}

// describeFindings shows each error in full. Of the other findings it shows the first of
// each kind and where the rest are, unless inFull is set.
func describeFindings(findings []verify.Finding, inFull bool) (lines []string) {
	for rest := slices.Clone(findings); len(rest) > 0; {
		first := rest[0]
		lines, rest = append(lines, fmt.Sprintf("%s (%s): %s", level(first), first.Kind, first.Summary)), rest[1:]
		var others []verify.Finding
		if inFull || !first.Warning {
			for i, step := range first.Trace {
				lines = append(lines, fmt.Sprintf("  %2d. %s", i+1, step))
			}
		} else {
			rest = slices.DeleteFunc(rest, func(f verify.Finding) bool {
				alike := f.Kind == first.Kind && f.Accepted == first.Accepted && f.Role != "" && first.Role != ""
				if alike {
					others = append(others, f)
				}
				return alike
			})
		}
		if first.Accepted != "" {
			lines = append(lines, "  reason: "+first.Accepted)
		} else {
			lines = append(lines, "  cure: "+first.Cure)
		}
		if len(others) > 0 {
			lines = append(lines, "  also: "+places(others))
		}
		lines = append(lines, "")
	}
	return lines
}

func describeExposures(exposures []verify.Exposure) (lines []string) {
	for _, exposure := range exposures {
		lines = append(lines, exposure.Summary)
	}
	if len(lines) > 0 {
		lines = append(lines, "")
	}
	return lines
}

// places says on one line where some findings are.
func places(findings []verify.Finding) string {
	const most = 8
	var list []string
	for _, f := range findings[:min(len(findings), most)] {
		place := f.Role
		if f.State != "" {
			place += " in " + f.State
		}
		if f.Message != "" {
			place += " (" + f.Message + ")"
		}
		list = append(list, place)
	}
	if len(findings) > most {
		list = append(list, fmt.Sprintf("and %d more, which --traces shows", len(findings)-most))
	}
	return strings.Join(list, ", ")
}
