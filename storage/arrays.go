//go:build amd64 || arm64 || 386 || arm || loong64 || ppc64le || riscv64

// Arrays are stored as these little-endian processors hold them in memory.

package storage

import (
	"fmt"
	"slices"
	"sort"
	"unsafe"
)

// Array names one of a record's arrays.
type Array string

// The arrays. Each has one part for each level.
const (
	Archive   Array = "archive"
	States    Array = "states"
	Links     Array = "links"
	Origins   Array = "origins"
	Values    Array = "values"
	Policy    Array = "policy"
	Modes     Array = "modes"
	DEIMModes Array = "deim-modes"
	Operators Array = "operators"
	Costs     Array = "costs"
	Spent     Array = "spent"
)

type element interface {
	byte | uint16 | uint32 | float64
}

func sizeOf[T element]() int64 { return int64(unsafe.Sizeof(T(0))) }

func bytesOf[T element](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), int64(len(values))*sizeOf[T]())
}

// Arrays collects a record's arrays without copying them. The zero value is ready.
type Arrays struct {
	parts  []part
	pieces []piece
	size   int64
}

// piece is a caller's slice, and its offset in the stream.
type piece struct {
	offset int64
	bytes  []byte
}

func addArray[T element](a *Arrays, name Array, level int, pieces [][]T) {
	start := a.size
	for _, values := range pieces {
		if len(values) > 0 {
			a.pieces = append(a.pieces, piece{a.size, bytesOf(values)})
			a.size += int64(len(values)) * sizeOf[T]()
		}
	}
	a.parts = append(a.parts, part{Array: name, Level: level, ElementSize: sizeOf[T](), Offset: start, Size: a.size - start})
}

// AddFloats adds one level of an array, given in consecutive parts.
func (a *Arrays) AddFloats(name Array, level int, parts ...[]float64) {
	addArray(a, name, level, parts)
}

// AddUint32s is AddFloats for node numbers.
func (a *Arrays) AddUint32s(name Array, level int, parts ...[]uint32) {
	addArray(a, name, level, parts)
}

// AddUint16s is AddFloats for control choices.
func (a *Arrays) AddUint16s(name Array, level int, parts ...[]uint16) {
	addArray(a, name, level, parts)
}

// read fills consecutive buffers from an offset in the stream.
func (a *Arrays) read(offset int64, buffers [][]byte) error {
	at := sort.Search(len(a.pieces), func(i int) bool { return a.pieces[i].offset > offset }) - 1
	for _, dst := range buffers {
		for len(dst) > 0 {
			rest := a.pieces[at].bytes[offset-a.pieces[at].offset:]
			n := copy(dst, rest)
			dst, offset = dst[n:], offset+int64(n)
			if n == len(rest) {
				at++
			}
		}
	}
	return nil
}

// part returns the last part that was added for a level of an array.
func (e *envelope) part(a Array, level int) (part, bool) {
	if e.partsByPlace != nil {
		p, found := e.partsByPlace[place{a, level}]
		return p, found
	}
	for _, p := range slices.Backward(e.Parts) {
		if p.Level == level && p.Array == a {
			return p, true
		}
	}
	return part{}, false
}

func readArray[T element](r *Reader, id string, a Array, level, from, count int) ([]T, error) {
	at, err := r.find("", r.hold.resolve(id))
	if err != nil {
		return nil, err
	}
	e, err := r.indexedEnvelope(at)
	if err != nil {
		return nil, err
	}
	r.hold.read(at.id(), e)
	// Whoever lifts a run's states to the grid rebuilds its model from the operators first.
	if at.Kind == KindRun && a == Operators && level == 0 {
		if err := r.checkBasis(at); err != nil {
			return nil, err
		}
	}
	return readPart[T](r, at.ref(), e, a, level, from, count)
}

func readPart[T element](r *Reader, of Ref, e *envelope, a Array, level, from, count int) ([]T, error) {
	p, ok := e.part(a, level)
	if !ok {
		return nil, r.missing(fmt.Sprintf("level %d of the %s of %v", level, a, of))
	}
	if p.Offset < 0 || p.Size < 0 || e.Size < 0 || p.Size > e.Size-p.Offset || e.Size > r.file.Used() {
		return nil, r.damaged("the %s of %v lie outside its arrays", a, of)
	}
	if p.ElementSize != sizeOf[T]() {
		return nil, fmt.Errorf("the %s of %v have elements of %d bytes, not %d", a, of, p.ElementSize, sizeOf[T]())
	}
	length := int(p.Size / p.ElementSize)
	if count < 0 {
		count = length - from
	}
	if from < 0 || count < 0 || count > length-from {
		return nil, r.missing(fmt.Sprintf("that part of level %d of the %s of %v", level, a, of))
	}
	values := make([]T, count)
	if err := r.readStream(of, e, p.Offset+int64(from)*p.ElementSize, bytesOf(values)); err != nil {
		return nil, err
	}
	return values, nil
}

// Floats reads count elements of one level of an array, or with -1 all that are left. It reads only the chunks that hold them.
func (r *Reader) Floats(id string, a Array, level, from, count int) ([]float64, error) {
	return readArray[float64](r, id, a, level, from, count)
}

// Uint32s is Floats for node numbers.
func (r *Reader) Uint32s(id string, a Array, level, from, count int) ([]uint32, error) {
	return readArray[uint32](r, id, a, level, from, count)
}

// Uint16s is Floats for control choices.
func (r *Reader) Uint16s(id string, a Array, level, from, count int) ([]uint16, error) {
	return readArray[uint16](r, id, a, level, from, count)
}

// Bytes reads a whole array of bytes.
func (r *Reader) Bytes(id string, a Array) ([]byte, error) {
	return readArray[byte](r, id, a, 0, 0, -1)
}
