package export

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// The types of element and classes of variable of a level-5 MAT-file.
const (
	matInt8, matInt32, matUint32, matFloat64, matMatrix, matUTF16 = 1, 5, 6, 9, 14, 17
	matCellClass, matCharClass, matDoubleClass                    = 1, 4, 6
)

// MAT writes the items as a level-5 MAT-file, a vector as a column. All numbers are of class
// double, since MATLAB rounds any arithmetic with an integer. It refuses before it writes.
// The file is to lie at path, beside which a large array needs a scratch copy.
func MAT(w io.Writer, path string, items []Item) error {
	for _, item := range items {
		if size := len(matNumbersHead(item)) + matDataSize(item); size > math.MaxInt32 {
			return usage.Errorf("%s takes %.2f GiB, and a .mat file holds at most 2 GiB in a variable; export to .npz", item.Name, float64(size)/(1<<30))
		}
	}
	// The header is a text, an unused offset, the version and the byte-order mark.
	if _, err := fmt.Fprintf(w, "%-116s%s\x00\x01IM", "MATLAB 5.0 MAT-file, written by hjbdb", make([]byte, 8)); err != nil {
		return err
	}
	for _, item := range items {
		if err := writeVariable(w, path, item); err != nil {
			return err
		}
	}
	return nil
}

func writeVariable(w io.Writer, path string, item Item) error {
	if item.Read == nil {
		_, err := w.Write(matTexts(item))
		return err
	}
	kind, encode := matFloat64, littleFloat
	if item.Integer {
		kind, encode = matInt32, littleInt32
	}
	head, size := matNumbersHead(item), matDataSize(item)
	padding := matPadding(size)
	if _, err := w.Write(slices.Concat(matTag(matMatrix, len(head)+8+size+len(padding)), head, matTag(kind, size))); err != nil {
		return err
	}
	if err := item.fortranPages(transposeLength, path, encodeTo(w, encode)); err != nil {
		return err
	}
	_, err := w.Write(padding)
	return err
}

func matDataSize(item Item) int {
	if item.Integer {
		return 4 * product(item.Shape)
	}
	return 8 * product(item.Shape)
}

func matNumbersHead(item Item) []byte {
	shape := slices.Clone(item.Shape)
	for len(shape) < 2 {
		shape = append(shape, 1)
	}
	return matHead(matDoubleClass, item.Name, shape...)
}

// matHead returns the elements that precede a variable's values: flags, dimensions and name.
func matHead(class byte, name string, shape ...int) []byte {
	var dimensions []byte
	for _, extent := range shape {
		dimensions = binary.LittleEndian.AppendUint32(dimensions, uint32(extent))
	}
	flags := [8]byte{class}
	return slices.Concat(matElement(matUint32, flags[:]), matElement(matInt32, dimensions), matElement(matInt8, []byte(name)))
}

// matTexts returns a row of characters for a single text, and a column of cells for a list.
func matTexts(item Item) []byte {
	if len(item.Shape) == 0 {
		return matCharacters(item.Name, item.Texts[0])
	}
	cells := matHead(matCellClass, item.Name, len(item.Texts), 1)
	for _, text := range item.Texts {
		cells = append(cells, matCharacters("", text)...)
	}
	return matElement(matMatrix, cells)
}

func matCharacters(name, text string) []byte {
	var units []byte
	for _, r := range text {
		if r > math.MaxUint16 {
			r = utf8.RuneError // MATLAB counts a surrogate pair as two and SciPy as one, so no length suits both
		}
		units = binary.LittleEndian.AppendUint16(units, uint16(r))
	}
	return matElement(matMatrix, append(matHead(matCharClass, name, 1, len(units)/2), matElement(matUTF16, units)...))
}

func matTag(kind, size int) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, uint32(kind)), uint32(size))
}

func matElement(kind int, data []byte) []byte {
	return slices.Concat(matTag(kind, len(data)), data, matPadding(len(data)))
}

// matPadding returns the zeros that bring size bytes to a multiple of 8.
func matPadding(size int) []byte { return make([]byte, -size&7) }
