// Package examples holds the built-in problem files. It imports nothing of hjbdb.
package examples

import (
	"embed"
	"strings"
)

//go:embed *.toml
var files embed.FS

// Names lists the examples in alphabetical order.
func Names() []string {
	entries, _ := files.ReadDir(".") // an embedded root always opens
	var names []string
	for _, e := range entries {
		names = append(names, strings.TrimSuffix(e.Name(), ".toml"))
	}
	return names
}

// Source returns an example's problem file.
func Source(name string) ([]byte, bool) {
	text, err := files.ReadFile(name + ".toml")
	return text, err == nil
}
