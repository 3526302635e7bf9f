package datafile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// choose returns the position of name among a file's arrays. A file's only array needs no name.
func choose(names []string, name string) (int, error) {
	switch {
	case len(names) == 0:
		return 0, errors.New("the file holds no array; save the data again")
	case name == "" && len(names) == 1:
		return 0, nil
	case name == "":
		return 0, fmt.Errorf("the file holds %s; choose one by adding :NAME to the path", listNames(names))
	}
	at := slices.Index(names, name)
	if at < 0 {
		return 0, fmt.Errorf("nothing is named %q; the file holds %s", name, listNames(names))
	}
	if slices.Contains(names[at+1:], name) {
		return 0, fmt.Errorf("the name %q occurs twice; rename or remove one", name)
	}
	return at, nil
}

// spelling returns the column that name stands for: itself, or else the only one that differs
// from it just in capitals, spaces, dashes and underscores. In a symbol such as t or T these count.
func spelling(columns []string, name string) string {
	plain := func(name string) string {
		return strings.Join(strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return strings.ContainsRune(" _-", r) }), " ")
	}
	const longestSymbol = 2
	if slices.Contains(columns, name) || utf8.RuneCountInString(name) <= longestSymbol {
		return name
	}
	alike := slices.DeleteFunc(slices.Clone(columns), func(column string) bool { return plain(column) != plain(name) })
	if len(alike) == 1 {
		return alike[0]
	}
	return name
}

// listNames writes the first few names for a message.
func listNames(names []string) string {
	const shown = 20
	var quoted []string
	for _, name := range names[:min(shown, len(names))] {
		quoted = append(quoted, quote(name))
	}
	if len(names) > shown {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-shown))
	}
	return strings.Join(quoted, ", ")
}

// quote writes a piece of a file for a message, cut to a readable length.
func quote(text string) string {
	const shown = 60
	if len(text) > shown {
		text = strings.ToValidUTF8(text[:shown], "") + "..."
	}
	return strconv.Quote(text)
}

func unwantedName(name string) error {
	return fmt.Errorf("the file holds one array, which has no name; leave out %q", ":"+name)
}
