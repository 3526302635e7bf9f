package datafile

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

var errComplex = errors.New("complex numbers are not supported; save the real part, or the real and imaginary parts as two arrays")

// marketKind is what the banner of a Matrix Market file declares.
type marketKind struct {
	coordinate, pattern bool
	// mirror is a(j,i) / a(i,j) for a matrix of which one triangle is stored, and 0 for a general one.
	mirror float64
}

// marketBanner returns the position of the Matrix Market banner, or -1. A title or comments may precede it.
func marketBanner(lines []line) int {
	return slices.IndexFunc(lines[:min(len(lines), 100)], func(l line) bool { return bannerMark.MatchString(l.text) })
}

// bannerMark also matches a banner that is spoilt, which must be reported rather than read as a table's title.
var bannerMark = regexp.MustCompile(`(?i)%\s*MatrixMarket|^\s*MatrixMarket\s+matrix`)

func parseBanner(banner line) (kind marketKind, err error) {
	const example = "%%MatrixMarket matrix coordinate real general"
	words := strings.Fields(strings.ToLower(strings.TrimLeft(banner.text, "% \t")))
	if len(words) != 5 || words[1] != "matrix" || (words[2] != "coordinate" && words[2] != "array") {
		return kind, banner.errorf("%s is not a known banner; write it like %q", quote(banner.text), example)
	}
	kind.coordinate, kind.pattern = words[2] == "coordinate", words[3] == "pattern"
	switch words[3] {
	case "real", "double", "integer", "unsigned-integer":
	case "pattern":
		if !kind.coordinate {
			return kind, banner.errorf("an array can't be a pattern; write coordinate, or real")
		}
	case "complex":
		return kind, banner.errorf("%w", errComplex)
	default:
		return kind, banner.errorf("unknown field %s; write real, integer or pattern", quote(words[3]))
	}
	switch words[4] {
	case "general":
	case "symmetric", "hermitian":
		kind.mirror = 1
	case "skew-symmetric":
		kind.mirror = -1
	default:
		return kind, banner.errorf("unknown symmetry %s; write general, symmetric or skew-symmetric", quote(words[4]))
	}
	return kind, nil
}

// parseMarket reads a Matrix Market file from its banner and the lines below it.
func parseMarket(banner line, lines []line) (*Array, error) {
	kind, err := parseBanner(banner)
	if err != nil {
		return nil, err
	}
	if lines = withoutComments(lines); len(lines) == 0 {
		return nil, banner.errorf("%w", damaged("no sizes follow the banner"))
	}
	head, body := lines[0], lines[1:]
	sizes, ok := parseSizes(strings.Fields(head.text))
	switch {
	case kind.coordinate && (!ok || len(sizes) != 3):
		return nil, head.errorf("%s is not the size line; give the numbers of rows, columns and entries", quote(head.text))
	case !kind.coordinate && (!ok || len(sizes) != 2):
		return nil, head.errorf("%s is not the size line; give the numbers of rows and columns", quote(head.text))
	case kind.mirror != 0 && sizes[0] != sizes[1]:
		return nil, head.errorf("a matrix of %d x %d has no symmetry; write general in the banner", sizes[0], sizes[1])
	case !kind.coordinate:
		return kind.array(head, body, sizes)
	}
	if err := checkOrder(sizes[0], sizes[1]); err != nil {
		return nil, head.errorf("%w", err)
	}
	if len(body) != sizes[2] {
		return nil, head.errorf("%d entries are announced, but %d follow; correct the count, or copy the file again if it was cut short", sizes[2], len(body))
	}
	return kind.coordinates(body, sizes[0], sizes[1])
}

// array reads values that are listed by columns: all of them, or the lower triangle.
func (kind marketKind) array(head line, body []line, shape []int) (*Array, error) {
	want, err := countElements(shape)
	if err != nil {
		return nil, head.errorf("%w", err)
	}
	n, below := shape[0], 0
	if kind.mirror < 0 {
		below = 1 // a skew matrix's diagonal is zero, and is left out
	}
	if kind.mirror != 0 {
		want = n*(n+1)/2 - below*n
	}
	values, err := numbersOn(body)
	if err != nil {
		return nil, err
	}
	if len(values) != want {
		return nil, head.errorf("the sizes and symmetry call for %d values, but %d follow; correct them, or copy the file again if it was cut short", want, len(values))
	}
	if kind.mirror == 0 {
		if shape[0] > 1 && shape[1] > 1 && len(body) == shape[0] && len(strings.Fields(body[0].text)) == shape[1] {
			return nil, body[0].errorf("the values are laid out as rows, but Matrix Market lists them by columns; put one on each line, or remove the banner and the sizes")
		}
		return fortranArray(shape, values), nil
	}
	dense := make([]float64, n*n)
	for col := range n {
		for row := col + below; row < n; row++ {
			dense[col*n+row], dense[row*n+col] = kind.mirror*values[0], values[0]
			values = values[1:]
		}
	}
	return &Array{Shape: shape, Dense: dense}, nil
}

// coordinates reads one entry from each line. Repeated entries add up, as in finite-element assembly.
func (kind marketKind) coordinates(body []line, rows, cols int) (*Array, error) {
	entries := make([]sparse.Entry, 0, len(body))
	for _, l := range body {
		entry, err := kind.entry(l, rows, cols)
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	if kind.mirror == 0 {
		return sparseArray(rows, cols, entries), nil
	}
	if k := firstMirrored(entries); k >= 0 {
		return nil, body[k].errorf("this entry's mirror image is listed too, though the banner declares a symmetry; keep one triangle, or write general")
	}
	for k, e := range entries {
		if e.Row != e.Col {
			entries = append(entries, sparse.Entry{Row: e.Col, Col: e.Row, Value: kind.mirror * e.Value})
		} else if kind.mirror < 0 && e.Value != 0 {
			return nil, body[k].errorf("a skew-symmetric matrix has a zero diagonal; remove this entry, or write general")
		}
	}
	return sparseArray(rows, cols, entries), nil
}

// entry reads "row column value", with indices from 1. A pattern has no value, and means 1.
func (kind marketKind) entry(l line, rows, cols int) (sparse.Entry, error) {
	words := strings.Fields(l.text)
	switch {
	case kind.pattern && len(words) != 2:
		return sparse.Entry{}, l.errorf("%s is not an entry of a pattern; give a row and a column, or write real in the banner", quote(l.text))
	case !kind.pattern && len(words) != 3:
		return sparse.Entry{}, l.errorf("%s is not an entry; give a row, a column and a value, with spaces between", quote(l.text))
	}
	numbers := [3]float64{2: 1}
	for i, word := range words {
		var err error
		if numbers[i], err = finiteNumber(word); err != nil {
			return sparse.Entry{}, l.errorf("%w", err)
		}
	}
	row, col := numbers[0]-1, numbers[1]-1
	if !isIndex(row, rows) || !isIndex(col, cols) {
		return sparse.Entry{}, l.errorf("a matrix of %d x %d has no row %v, column %v; count both from 1", rows, cols, numbers[0], numbers[1])
	}
	return sparse.Entry{Row: int32(row), Col: int32(col), Value: numbers[2]}, nil
}

// firstMirrored returns the position of the first entry below the diagonal whose mirror image is listed too, or -1.
func firstMirrored(entries []sparse.Entry) int {
	upper := map[[2]int32]bool{}
	for _, e := range entries {
		if e.Row < e.Col {
			upper[[2]int32{e.Row, e.Col}] = true
		}
	}
	return slices.IndexFunc(entries, func(e sparse.Entry) bool { return upper[[2]int32{e.Col, e.Row}] })
}
