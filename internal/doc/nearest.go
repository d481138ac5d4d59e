package doc

import "strings"

// Nearest returns the name that word is most likely a misspelling of, if any is
// close enough. Among equals the first wins.
func Nearest(word string, names []string) (string, bool) {
	const longest = 64 // The cost is the square of the length.
	if word == "" || len(word) > longest {
		return "", false
	}
	word = squeeze(word)
	best, bound := "", max(len(word)/3, 1)+1
	for _, name := range names {
		if len(name) > longest {
			continue
		}
		// Replacing all of a word is no misspelling of it.
		if d := distance(word, squeeze(name)); d < bound && d < len(word) {
			best, bound = name, d
		}
	}
	return best, best != ""
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "")

func squeeze(word string) string {
	return separators.Replace(strings.ToLower(word))
}

// distance counts the bytes to add, drop, change or swap to turn a into b.
func distance(a, b string) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, last, row = last, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := last[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
