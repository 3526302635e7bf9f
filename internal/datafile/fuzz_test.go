package datafile

import (
	"slices"
	"testing"
	"unicode/utf8"
)

// fuzzFrom checks that whatever is made of the matching files is refused, or gives a sound array.
func fuzzFrom(f *testing.F, patterns ...string) {
	for _, pattern := range patterns {
		for _, content := range samples(f, pattern) {
			f.Add(content, "")
			f.Add(content, "S")
		}
	}
	f.Fuzz(func(t *testing.T, content []byte, name string) {
		if a, err := parse(content, name); err == nil {
			checkSound(t, a)
		}
	})
}

func checkSound(t *testing.T, a *Array) {
	t.Helper()
	size := 1
	for _, extent := range a.Shape {
		size *= extent
	}
	values := a.Dense
	if m := a.Sparse; m != nil {
		values = m.Value
		outside := func(col int32) bool { return col < 0 || int(col) >= m.Cols }
		if a.Dense != nil || !slices.Equal(a.Shape, []int{m.Rows, m.Cols}) || slices.ContainsFunc(m.Column, outside) {
			t.Fatalf("unsound sparse array %v", a)
		}
	} else if len(values) != size {
		t.Fatalf("%d values for shape %v", len(values), a.Shape)
	}
	if size <= 0 || slices.ContainsFunc(values, notFinite) {
		t.Fatalf("empty or not finite: %v", a)
	}
}

func FuzzMatrixMarket(f *testing.F) { fuzzFrom(f, "*.mtx") }
func FuzzNumPy(f *testing.F)        { fuzzFrom(f, "*.np?") }
func FuzzMAT(f *testing.F)          { fuzzFrom(f, "*.mat") }
func FuzzOctave(f *testing.F)       { fuzzFrom(f, "several-octave.txt") }
func FuzzTable(f *testing.F)        { fuzzFrom(f, "*.csv", "general*.txt") }

// FuzzSparseLayouts reaches the checks that a zip archive's checksums hide from FuzzNumPy.
func FuzzSparseLayouts(f *testing.F) {
	f.Add(uint8(1), uint8(1), []byte{0, 1, 2}, []byte{1, 0}, []byte{5, 6})
	f.Fuzz(func(t *testing.T, lastRow, lastCol uint8, rawStarts, rawIndices, rawValues []byte) {
		numbers := func(raw []byte) []float64 {
			values, _ := numberType{kind: 'i', size: 1}.decode(raw) // far below the limit
			return values
		}
		rows, cols := int(lastRow)+1, int(lastCol)+1
		starts, indices, values := numbers(rawStarts), numbers(rawIndices), numbers(rawValues)
		check := func(a *Array, err error) {
			if err == nil {
				checkSound(t, a)
			}
		}
		check(compressedArray(rows, cols, true, starts, indices, values))
		check(compressedArray(rows, cols, false, starts, indices, values))
		check(diagonalArray(rows, cols, indices, values))
		check(blockArray(rows, cols, starts, indices, dense([]int{len(values) / 2, 1, 2}, values...)))
	})
}

func FuzzText(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if text, err := Text(raw); err == nil && (!utf8.ValidString(text) || slices.Contains([]byte(text), '\r')) {
			t.Fatalf("%q", text)
		}
	})
}
