// Package examples holds the built-in problem files and their data. It imports only problem.
package examples

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"

	"github.com/hjbdb/hjbdb/problem"
)

// An example NAME is the file NAME.toml, and its data files are called NAME.*.mtx or NAME.*.csv.
//
//go:embed *.toml *.mtx *.csv
var files embed.FS

// Names lists the examples in alphabetical order.
func Names() []string {
	names, _ := fs.Glob(files, "*.toml") // the pattern is well formed
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, ".toml")
	}
	return names
}

// Source returns an example's problem file.
func Source(name string) ([]byte, bool) {
	text, err := files.ReadFile(name + ".toml")
	return text, err == nil
}

// Data returns the files that an example's Source expects beside it, by their names.
func Data(name string) map[string][]byte {
	data := map[string][]byte{}
	paths, _ := fs.Glob(files, "*.*.*")
	for _, path := range paths {
		if strings.HasPrefix(path, name+".") {
			data[path], _ = files.ReadFile(path) // an embedded file that is listed can be read
		}
	}
	return data
}

// Load builds an example. set overrides parameters.
func Load(name string, set map[string]float64) (*problem.Problem, error) {
	if _, ok := Source(name); !ok {
		return nil, fmt.Errorf("%w: there is no example %q; choose from %s", problem.ErrInput, name, strings.Join(Names(), ", "))
	}
	return problem.LoadFS(files, name+".toml", set)
}
