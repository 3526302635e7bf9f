package problem

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hjbdb/hjbdb/internal/datafile"
	"github.com/hjbdb/hjbdb/internal/suggest"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// maxFileBytes bounds a problem file, but not the data files that it names.
const maxFileBytes = 16 << 20

// Load reads a problem file and its data files. set overrides parameters.
func Load(path string, set map[string]float64) (*Problem, error) {
	text, err := readOpened(os.Open(path))
	if err != nil {
		return nil, err
	}
	return Parse(path, text, set)
}

// LoadFS is Load for files in fsys, such as embedded ones.
func LoadFS(fsys fs.FS, name string, set map[string]float64) (*Problem, error) {
	text, err := readOpened(fsys.Open(name))
	if err != nil {
		return nil, err
	}
	return parseRaw(name, text, set, func(ref string) (*datafile.Array, error) {
		return datafile.ReadFS(fsys, path.Join(path.Dir(name), ref))
	})
}

// readOpened reads enough of a file to see whether it is too long, and closes it.
func readOpened(file io.ReadCloser, err error) ([]byte, error) {
	var text []byte
	if err == nil {
		text, err = io.ReadAll(io.LimitReader(file, maxFileBytes+1))
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		return nil, usage.Errorf("%w; give the path of a problem file", err)
	}
	return text, nil
}

// Parse reads the text of the problem file at the path name, beside which it finds the data files.
// set overrides parameters.
func Parse(name string, text []byte, set map[string]float64) (*Problem, error) {
	return parseRaw(name, text, set, func(ref string) (*datafile.Array, error) {
		if !filepath.IsAbs(ref) {
			ref = filepath.Join(filepath.Dir(name), ref)
		}
		return datafile.Read(ref)
	})
}

// Restore rebuilds a problem from its Archive, and reads no file. set overrides parameters.
func Restore(archive []byte, set map[string]float64) (*Problem, error) {
	return parseText("the stored problem", string(archive), nil, set, func(ref string) (*datafile.Array, error) {
		return nil, fmt.Errorf("an archive holds its data, but this names the file %s; load it as a problem file", ref)
	})
}

// opener reads a data file as a problem file names it.
type opener func(ref string) (*datafile.Array, error)

func parseRaw(name string, raw []byte, set map[string]float64, open opener) (*Problem, error) {
	if len(raw) > maxFileBytes {
		return nil, usage.Errorf("%s is longer than %d MiB; move its numbers to files under [data]", name, maxFileBytes>>20)
	}
	text, err := datafile.Decode(raw)
	if err != nil {
		return nil, usage.Errorf("%s: %w; a problem file is TOML text, as `hjbdb init heat` writes it", name, err)
	}
	p, err := parseText(name, datafile.Fold(text), writtenLines(text), set, open)
	// UTF-16 has zero bytes. Any other text that is not UTF-8 was taken as Windows-1252, which is a guess.
	const guess = "the file is not UTF-8, and was read as Windows-1252; if that garbled it, save it as UTF-8"
	switch {
	case utf8.Valid(raw) || slices.Contains(raw, 0):
	case err != nil:
		return nil, fmt.Errorf("%w (%s)", err, guess)
	case strings.ContainsFunc(p.name, func(r rune) bool { return r > unicode.MaxASCII }):
		p.warnings = append(p.warnings, fmt.Sprintf("the name reads %q: %s", p.name, guess))
	}
	return p, err
}

func parseText(name, text string, written []string, set map[string]float64, open opener) (*Problem, error) {
	spec, err := readSpec(name, text, written, open)
	if err != nil {
		return nil, err
	}
	known := slices.Collect(maps.Keys(spec.Parameters))
	for _, given := range slices.Sorted(maps.Keys(set)) {
		parameter := formula.Plain(given)
		if !slices.Contains(known, parameter) {
			return nil, usage.Errorf("%s has no parameter %q to set; %s", name, given, suggest.Instead(parameter, known))
		}
		spec.Parameters[parameter] = set[given]
		delete(spec.source.formulas, "parameters."+parameter)
	}
	return New(spec)
}
