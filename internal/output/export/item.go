// Package export writes named arrays, tables, trees and grids in other programs' formats. It asks
// for numbers a page at a time, so that its memory does not grow with an array's size. It knows
// nothing of the store, and imports only model, atomicfile and usage.
package export

import (
	"fmt"
	"iter"
)

// pageLength bounds the numbers that are asked for at once, unless a single row is longer.
const pageLength = 1 << 17

// Item is a named array of numbers or of texts.
type Item struct {
	Name string
	// Shape is empty for a single number or text. Texts have at most one axis.
	Shape []int
	// Integer tells that the numbers are whole.
	Integer bool
	// Read returns count numbers from position from, in C order. They are valid until the next call. It is nil for texts.
	Read  func(from, count int) ([]float64, error)
	Texts []string
}

// Floats returns an item that holds values, as a vector unless a shape is given.
func Floats(name string, values []float64, shape ...int) Item {
	if len(shape) == 0 {
		shape = []int{len(values)}
	}
	return Item{Name: name, Shape: shape, Read: func(from, count int) ([]float64, error) { return values[from:][:count], nil }}
}

// Rows returns a matrix with the given rows, which have the given length.
func Rows(name string, rows [][]float64, length int) Item {
	return Item{Name: name, Shape: []int{len(rows), length}, Read: func(from, count int) ([]float64, error) {
		page := make([]float64, 0, count)
		for at := from; at < from+count; at = from + len(page) {
			rest := rows[at/length][at%length:]
			page = append(page, rest[:min(len(rest), count-len(page))]...)
		}
		return page, nil
	}}
}

// Streamed returns a matrix whose rows are made while it is read. It must be read once, in order and by
// whole rows, as every writer does. Call stop when it is no longer needed.
func Streamed(name string, rows iter.Seq2[[]float64, error], height, length int) (item Item, stop func()) {
	next, stop := iter.Pull2(rows)
	position := 0
	var page []float64
	read := func(from, count int) ([]float64, error) {
		page = page[:0]
		for len(page) < count {
			row, err, more := next()
			if err != nil {
				return nil, err
			}
			if !more || from != position {
				return nil, fmt.Errorf("%s can't be read from its number %d", name, from)
			}
			page = append(page, row...)
		}
		position += len(page)
		return page, nil
	}
	return Item{Name: name, Shape: []int{height, length}, Read: read}, stop
}

// Integers returns a vector of whole numbers.
func Integers(name string, values []int) Item {
	converted := make([]float64, len(values))
	for i, v := range values {
		converted[i] = float64(v)
	}
	item := Floats(name, converted)
	item.Integer = true
	return item
}

// Float returns a single number.
func Float(name string, value float64) Item { return single(Floats(name, []float64{value})) }

// Integer returns a single whole number.
func Integer(name string, value int) Item { return single(Integers(name, []int{value})) }

// Texts returns a list of texts.
func Texts(name string, texts []string) Item {
	return Item{Name: name, Shape: []int{len(texts)}, Texts: texts}
}

// Text returns a single text.
func Text(name, text string) Item { return single(Texts(name, []string{text})) }

func single(item Item) Item {
	item.Shape = []int{}
	return item
}

func product(shape []int) int {
	size := 1
	for _, extent := range shape {
		size *= extent
	}
	return size
}

// table returns the extents of the item as a matrix whose rows are its first axis.
func (item Item) table() (rows, cols int) {
	if len(item.Shape) == 0 {
		return 1, 1
	}
	return item.Shape[0], product(item.Shape[1:])
}

// pages visits the numbers in C order, in pages of whole rows.
func (item Item) pages(visit func([]float64) error) error {
	rows, cols := item.table()
	for row := 0; row < rows && cols > 0; {
		count := min(max(1, pageLength/cols), rows-row)
		page, err := item.Read(row*cols, count*cols)
		if err != nil {
			return err
		}
		if err := visit(page); err != nil {
			return err
		}
		row += count
	}
	return nil
}
