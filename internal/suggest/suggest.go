// Package suggest finds the name that a mistyped one was meant to be. It imports nothing of hjbdb.
package suggest

import (
	"fmt"
	"slices"
	"strings"
)

// maxLength bounds the names that are compared, since a comparison takes quadratic time.
const maxLength = 64

// Instead returns advice for an unknown word: the nearest known one, or else the list of them.
func Instead(word string, known []string) string {
	known = slices.Sorted(slices.Values(known))
	if near, ok := Nearest(word, known); ok {
		return fmt.Sprintf("did you mean %q?", near)
	}
	if len(known) == 0 {
		return "there are none"
	}
	return "use one of " + strings.Join(known, ", ")
}

// Nearest returns the first of the known words that the fewest edits turn word into, if they are few.
func Nearest(word string, known []string) (nearest string, ok bool) {
	typed := []rune(strings.ToLower(word))
	if len(typed) > maxLength {
		return "", false
	}
	allowed := min(len(typed)-1, 1+len(typed)/4)
	for _, name := range known {
		if d := distance(typed, []rune(strings.ToLower(name))); d <= allowed {
			nearest, ok, allowed = name, true, d-1
		}
	}
	return nearest, ok
}

// distance counts insertions, deletions, replacements and swaps of neighbours.
func distance(a, b []rune) int {
	var before, last []int
	for i := range len(a) + 1 {
		row := make([]int, len(b)+1)
		for j := range row {
			switch {
			case i == 0 || j == 0:
				row[j] = i + j
			case a[i-1] == b[j-1]:
				row[j] = last[j-1]
			default:
				row[j] = 1 + min(last[j-1], last[j], row[j-1])
				if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
					row[j] = min(row[j], 1+before[j-2])
				}
			}
		}
		before, last = last, row
	}
	return last[len(b)]
}
