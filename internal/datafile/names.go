package datafile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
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
