package datafile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// In the text that Octave's save writes by default, a variable is a run of
// "# key: value" lines, the first two its name and type, and then its numbers.

// octaveKey returns the parts of a "# key: value" line.
func octaveKey(l line) (key, value string, ok bool) {
	text, comment := strings.CutPrefix(strings.TrimSpace(l.text), "#")
	key, value, ok = strings.Cut(text, ":")
	return strings.TrimSpace(key), strings.TrimSpace(value), comment && ok
}

// startsVariable returns the name and type of a variable that begins at the first line.
func startsVariable(lines []line) (name, kind string, ok bool) {
	if len(lines) < 2 {
		return "", "", false
	}
	first, name, isKey := octaveKey(lines[0])
	second, kind, alsoKey := octaveKey(lines[1])
	return name, strings.TrimPrefix(kind, "global "), isKey && alsoKey && first == "name" && second == "type"
}

func isOctave(lines []line) bool {
	_, _, first := startsVariable(lines)
	_, _, afterTitle := startsVariable(lines[1:])
	return first || afterTitle
}

func parseOctave(lines []line, name string) (*Array, error) {
	var names []string
	var starts []int
	for i := range lines {
		variable, kind, ok := startsVariable(lines[i:])
		if !ok {
			continue
		}
		// Their members are written like variables, and could be taken for such.
		if slices.Contains([]string{"struct", "scalar struct", "cell", "class", "function handle"}, kind) {
			return nil, lines[i].errorf("Octave's text is not read if it holds a %s; save the file again with save -v7", kind)
		}
		names, starts = append(names, variable), append(starts, i)
	}
	at, err := choose(names, name)
	if err != nil {
		return nil, err
	}
	starts = append(starts, len(lines))
	return octaveVariable(lines[starts[at]:starts[at+1]])
}

func octaveVariable(lines []line) (*Array, error) {
	name, kind, _ := startsVariable(lines)
	head := lines[0]
	keys := map[string]string{}
	for _, l := range lines {
		if key, value, ok := octaveKey(l); ok {
			keys[key] = value
		}
	}
	body := withoutComments(slices.Clone(lines))
	switch {
	case strings.Contains(kind, "complex"):
		return nil, head.errorf("%w", errComplex)
	case strings.HasSuffix(kind, "string"):
		return nil, head.errorf("%w", notNumeric(name))
	case strings.HasSuffix(kind, "scalar"), kind == "bool":
		return octaveDense(head, body, []int{1, 1}, false)
	case !strings.HasSuffix(kind, "matrix"), kind == "permutation matrix":
		return nil, head.errorf("Octave's type %s is not read from text; save the file again with save -v7", quote(kind))
	case keys["ndims"] != "" && len(body) > 0:
		shape, ok := parseSizes(strings.Fields(body[0].text))
		if !ok {
			return nil, body[0].errorf("%w", damaged("no dimensions"))
		}
		return octaveDense(head, body[1:], shape, true)
	}
	shape, ok := parseSizes([]string{keys["rows"], keys["columns"]})
	switch {
	case !ok:
		return nil, head.errorf("%w", damaged("no rows and columns"))
	case strings.HasPrefix(kind, "sparse"), strings.Contains(kind, "diagonal"):
		if err := checkOrder(shape[0], shape[1]); err != nil {
			return nil, head.errorf("%w", err)
		}
		if strings.Contains(kind, "diagonal") {
			return octaveDiagonal(head, body, shape[0], shape[1])
		}
		if keys["nnz"] != fmt.Sprint(len(body)) {
			return nil, head.errorf("%w", damaged("nnz is %s, but %d entries follow", quote(keys["nnz"]), len(body)))
		}
		return marketKind{coordinate: true}.coordinates(body, shape[0], shape[1])
	}
	return octaveDense(head, body, shape, false)
}

func octaveDense(head line, body []line, shape []int, byColumns bool) (*Array, error) {
	count, err := countElements(shape)
	if err != nil {
		return nil, head.errorf("%w", err)
	}
	values, err := numbersOn(body)
	switch {
	case err != nil:
		return nil, err
	case len(values) != count:
		return nil, head.errorf("%w", damaged("shape %v has %d values", shape, len(values)))
	case byColumns:
		return fortranArray(shape, values), nil
	}
	return &Array{Shape: shape, Dense: values}, nil
}

func octaveDiagonal(head line, body []line, rows, cols int) (*Array, error) {
	diagonal, err := octaveDense(head, body, []int{min(rows, cols)}, false)
	if err != nil {
		return nil, err
	}
	entries := make([]sparse.Entry, len(diagonal.Dense))
	for i, value := range diagonal.Dense {
		entries[i] = sparse.Entry{Row: int32(i), Col: int32(i), Value: value}
	}
	return sparseArray(rows, cols, entries), nil
}
