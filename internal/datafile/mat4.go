package datafile

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// A level-4 MAT-file is a row of variables. Each has five 32-bit integers (its type, rows,
// columns, whether it is complex, and the length of its name), the name with a closing
// zero, and the values by columns. The type's decimal digits MOPT give the byte order M,
// a zero, the type P of the numbers, and the class T.
const (
	mat4HeaderSize = 20

	mat4Text   = 1 // classes; 0 is a dense matrix
	mat4Sparse = 2
)

// mat4Numbers gives the type of the numbers by the digit P.
var mat4Numbers = []numberType{
	{kind: 'f', size: 8}, {kind: 'f', size: 4}, {kind: 'i', size: 4},
	{kind: 'i', size: 2}, {kind: 'u', size: 2}, {kind: 'u', size: 1},
}

type mat4Variable struct {
	name       string
	class      int
	rows, cols int
	complex    bool
	numbers    numberType
	// rest begins with the values.
	rest []byte
}

// isMAT4 tells whether raw begins with a variable. The format has no mark of its own.
func isMAT4(raw []byte) bool {
	_, ok := mat4Header(raw)
	return ok
}

func mat4Header(raw []byte) (v mat4Variable, ok bool) {
	for machine, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		var header struct{ Type, Rows, Cols, Complex, NameLength int32 }
		if _, err := binary.Decode(raw, order, &header); err != nil {
			return v, false
		}
		code := int(header.Type) - 1000*machine
		precision := code / 10
		class := code % 10
		if code < 0 || precision >= len(mat4Numbers) || class > mat4Sparse {
			continue
		}
		rest := raw[mat4HeaderSize:]
		length := int(header.NameLength)
		if min(header.Rows, header.Cols, header.Complex) < 0 || header.Complex > 1 || length < 1 || length > len(rest) || rest[length-1] != 0 {
			continue
		}
		v = mat4Variable{
			name:    strings.TrimRight(string(rest[:length]), "\x00"),
			class:   class,
			rows:    int(header.Rows),
			cols:    int(header.Cols),
			complex: header.Complex == 1,
			numbers: mat4Numbers[precision],
			rest:    rest[length:],
		}
		v.numbers.order = order
		return v, true
	}
	return v, false
}

func parseMAT4(raw []byte, name string) (*Array, error) {
	var names []string
	var variables []mat4Variable
	for len(raw) > 0 {
		v, ok := mat4Header(raw)
		if !ok {
			return nil, damaged("no variable begins after %s", quote(names[len(names)-1]))
		}
		size := v.numbers.size
		if v.complex {
			size *= 2
		}
		if int64(v.rows)*int64(v.cols) > int64(len(v.rest)/size) {
			return nil, damaged("%s lacks some of its %d x %d values", quote(v.name), v.rows, v.cols)
		}
		raw = v.rest[v.rows*v.cols*size:]
		names = append(names, v.name)
		variables = append(variables, v)
	}
	at, err := choose(names, name)
	if err != nil {
		return nil, err
	}
	return variables[at].array()
}

func (v mat4Variable) array() (*Array, error) {
	switch {
	case v.class == mat4Text:
		return nil, notNumeric(v.name)
	case v.complex, v.class == mat4Sparse && v.cols == 4:
		return nil, errComplex
	}
	shape := []int{v.rows, v.cols}
	count, err := countElements(shape)
	if err != nil {
		return nil, err
	}
	values, err := v.numbers.decode(v.rest[:count*v.numbers.size])
	if err != nil {
		return nil, err
	}
	if v.class != mat4Sparse {
		return fortranArray(shape, values), nil
	}
	if v.cols != 3 {
		return nil, damaged("a sparse matrix is stored in %d columns", v.cols)
	}
	columns := slices.Collect(slices.Chunk(values, v.rows))
	return mat4SparseArray(columns[0], columns[1], columns[2])
}

// mat4SparseArray takes the row, the column and the value of each entry, counted from 1.
// A last entry gives the size of the matrix.
func mat4SparseArray(rows, cols, values []float64) (*Array, error) {
	last := len(rows) - 1
	const anySize = 1<<31 - 1
	if !isIndex(rows[last], anySize) || !isIndex(cols[last], anySize) {
		return nil, damaged("a size of %v x %v", rows[last], cols[last])
	}
	height := int(rows[last])
	width := int(cols[last])
	if err := checkOrder(height, width); err != nil {
		return nil, err
	}
	entries := make([]sparse.Entry, last)
	for k := range entries {
		if !isIndex(rows[k]-1, height) || !isIndex(cols[k]-1, width) {
			return nil, damaged("an entry at (%v, %v) in a matrix of %d x %d", rows[k], cols[k], height, width)
		}
		entries[k] = sparse.Entry{Row: int32(rows[k] - 1), Col: int32(cols[k] - 1), Value: values[k]}
	}
	return sparseArray(height, width, entries), nil
}
