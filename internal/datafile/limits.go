package datafile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

const (
	maxBytes    = 1 << 30    // of a file, and of whatever is unpacked from it
	maxElements = 50_000_000 // of a dense array; entries of a sparse one; lines of text
	maxOrder    = 10_000_000 // rows or columns of a sparse matrix
	maxAxes     = 32
)

var (
	errTooLarge = errors.New("the data exceed the limit of 1 GiB; save only the array that is needed, as a sparse matrix if it is one")
	errTooMany  = fmt.Errorf("the data exceed the limit of %d numbers; check the sizes, or save a sparse matrix", maxElements)
	errEmpty    = errors.New("the array is empty; save it again with its values")
)

// damaged reports a file that breaks its format's rules.
func damaged(format string, args ...any) error {
	return fmt.Errorf("the file is damaged or cut short (%s); save or copy it again", fmt.Sprintf(format, args...))
}

// countElements returns the size of a dense array, if it is within the limits.
func countElements(shape []int) (int, error) {
	if len(shape) > maxAxes {
		return 0, damaged("%d axes", len(shape))
	}
	count := 1
	for _, extent := range shape {
		switch {
		case extent < 0:
			return 0, damaged("an axis of length %d", extent)
		case extent == 0:
			return 0, errEmpty
		case extent > maxElements/count:
			return 0, fmt.Errorf("shape %v: %w", shape, errTooMany)
		}
		count *= extent
	}
	return count, nil
}

// checkOrder checks the size of a sparse matrix.
func checkOrder(rows, cols int) error {
	switch {
	case rows < 0 || cols < 0:
		return damaged("a size of %d x %d", rows, cols)
	case rows == 0 || cols == 0:
		return errEmpty
	case rows > maxOrder || cols > maxOrder:
		return fmt.Errorf("a matrix of %d x %d exceeds the limit of %d rows or columns; check the sizes", rows, cols, maxOrder)
	}
	return nil
}

// readBounded reads all of r, which is expected to hold size bytes.
func readBounded(r io.Reader, size int64) ([]byte, error) {
	buffer := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := buffer.ReadFrom(io.LimitReader(r, maxBytes+1)); err != nil {
		return nil, damaged("%v", err)
	}
	if buffer.Len() > maxBytes {
		return nil, errTooLarge
	}
	return buffer.Bytes(), nil
}

// unpack returns the content of a compressed stream. A first pass only measures it,
// so that a stream which is too long, or fails its checksum, costs no memory.
func unpack(open func() (io.ReadCloser, error)) ([]byte, error) {
	stream, err := open()
	if err != nil {
		return nil, damaged("%v", err)
	}
	size, err := io.Copy(io.Discard, io.LimitReader(stream, maxBytes+1))
	if size > maxBytes {
		return nil, errTooLarge
	}
	if err != nil {
		return nil, damaged("%v", err)
	}
	if stream, err = open(); err != nil {
		return nil, damaged("%v", err)
	}
	return readBounded(stream, size)
}

// gunzip removes gzip's wrapping, if there is any. A download may have added a second one.
func gunzip(raw []byte) (content []byte, err error) {
	for layer := 0; layer < 2 && bytes.HasPrefix(raw, []byte("\x1f\x8b")); layer++ {
		raw, err = unpack(func() (io.ReadCloser, error) { return gzip.NewReader(bytes.NewReader(raw)) })
		if err != nil {
			return nil, err
		}
	}
	return raw, nil
}
