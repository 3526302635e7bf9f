package export

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unsafe"

	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
)

// transposeLength is the number of elements that each of two buffers holds to change an array's order.
const transposeLength = 1 << 19

// fortranPages visits the numbers with the first axis fastest. It reads them once, and holds about twice window
// numbers, or two rows if those are longer. A larger array passes through a scratch file beside path.
func (item Item) fortranPages(window int, path string, visit func([]float64) error) error {
	rows, cols := item.table()
	if cols <= 1 || rows == 0 {
		return item.pages(visit)
	}
	b := bands{rows: rows, cols: cols, height: min(rows, max(1, window/cols))}
	if b.height == rows {
		return b.transpose(item, visit)
	}
	name, remove := atomicfile.Draft(path)
	defer remove()
	scratch, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	err = b.transpose(item, func(band []float64) error {
		if _, err := scratch.Write(bytesOf(band)); err != nil {
			return fmt.Errorf("a scratch copy of %s can't be written: %w; make room, or export to .npz", item.Name, err)
		}
		return nil
	})
	if err == nil {
		err = b.join(scratch, window, visit)
	}
	return errors.Join(err, scratch.Close())
}

// bands divides a matrix into runs of rows. All but the last have the same height.
type bands struct{ rows, cols, height int }

// transpose visits each band of the item in Fortran order.
func (b bands) transpose(item Item, visit func([]float64) error) error {
	ranks := fortranRanks(item.Shape[1:])
	band := make([]float64, b.height*b.cols)
	row := 0
	return item.pages(func(page []float64) error {
		for values := range slices.Chunk(page, b.cols) {
			within := row % b.height
			height := min(b.height, b.rows-(row-within))
			for col, value := range values {
				band[ranks[col]*height+within] = value
			}
			row++
			if within < height-1 {
				continue
			}
			if err := visit(band[:height*b.cols]); err != nil {
				return err
			}
		}
		return nil
	})
}

// join visits the whole columns of the transposed bands in a file, as many at a time as the window holds.
func (b bands) join(file io.ReaderAt, window int, visit func([]float64) error) error {
	width := max(1, window/b.rows)
	tile := make([]float64, width*b.height)
	var columns []float64
	if width > 1 {
		columns = make([]float64, width*b.rows)
	}
	for left := 0; left < b.cols; left += width {
		count := min(width, b.cols-left)
		for top := 0; top < b.rows; top += b.height {
			height := min(b.height, b.rows-top)
			part := tile[:count*height]
			if _, err := file.ReadAt(bytesOf(part), 8*int64(top*b.cols+left*height)); err != nil {
				return err
			}
			if columns == nil { // the parts of a lone column follow each other
				if err := visit(part); err != nil {
					return err
				}
				continue
			}
			for col := range count {
				copy(columns[col*b.rows+top:], part[col*height:][:height])
			}
		}
		if columns == nil {
			continue
		}
		if err := visit(columns[:count*b.rows]); err != nil {
			return err
		}
	}
	return nil
}

func bytesOf(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

// fortranRanks maps each position in C order to the same element's position in Fortran order.
func fortranRanks(shape []int) []int {
	ranks := []int{0}
	stride := 1
	for _, extent := range shape {
		next := make([]int, 0, len(ranks)*extent)
		for _, rank := range ranks {
			for i := range extent {
				next = append(next, rank+i*stride)
			}
		}
		ranks = next
		stride *= extent
	}
	return ranks
}
