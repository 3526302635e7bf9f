package datafile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// A level-5 MAT-file is a header of 128 bytes and then elements, each a type, a length and data.
// A variable is a matrix element, perhaps inside a compressed one, whose data are elements again:
// flags, dimensions, name, and the values by columns.
const (
	matHeaderSize = 128

	matMatrix     = 14 // types of element
	matCompressed = 15

	matStruct = 2 // classes of variable
	matSparse = 5
	matUint64 = 15 // the classes after sparse, up to this one, are dense numbers
	matOpaque = 17

	matLogicalFlag = 0x200
	matComplexFlag = 0x800
)

// matNumbers gives the types of element that hold numbers. MATLAB stores doubles in the smallest that loses nothing.
var matNumbers = map[uint32]numberType{
	1: {kind: 'i', size: 1}, 2: {kind: 'u', size: 1}, 3: {kind: 'i', size: 2}, 4: {kind: 'u', size: 2},
	5: {kind: 'i', size: 4}, 6: {kind: 'u', size: 4}, 7: {kind: 'f', size: 4}, 9: {kind: 'f', size: 8},
	12: {kind: 'i', size: 8}, 13: {kind: 'u', size: 8},
}

// isMAT looks for the version and the byte-order mark that end the header.
func isMAT(raw []byte) bool {
	if len(raw) < matHeaderSize {
		return bytes.HasPrefix(raw, []byte("MATLAB 5.0 MAT-file"))
	}
	switch string(raw[matHeaderSize-4 : matHeaderSize]) {
	case "\x00\x01IM", "\x01\x00MI", "\x00\x02IM", "\x02\x00MI":
		return true
	}
	return false
}

// matReader walks over elements. After an error it yields empty ones, so that a caller checks once.
type matReader struct {
	rest  []byte
	order binary.ByteOrder
	err   error
}

type matElement struct {
	kind uint32
	data []byte
}

func (r *matReader) next() matElement {
	if r.err == nil && len(r.rest) < 8 {
		r.err = damaged("an element is missing")
	}
	if r.err != nil {
		return matElement{}
	}
	kind, start, size := r.order.Uint32(r.rest), int64(8), int64(r.order.Uint32(r.rest[4:]))
	if kind>>16 != 0 { // up to 4 bytes of data share 8 with their type and length
		kind, start, size = kind&0xffff, 4, int64(kind>>16)
	}
	end := start + size
	if end > int64(len(r.rest)) {
		r.err = damaged("an element of %d bytes has only %d", size, int64(len(r.rest))-start)
		return matElement{}
	}
	element := matElement{kind, r.rest[start:end]}
	if kind != matCompressed {
		end = min((end+7)&^7, int64(len(r.rest)))
	}
	r.rest = r.rest[end:]
	return element
}

// numbers reads the next element as numbers.
func (r *matReader) numbers() []float64 { return r.decode(r.next()) }

func (r *matReader) decode(element matElement) (values []float64) {
	t, ok := matNumbers[element.kind]
	if r.err == nil && !ok {
		r.err = damaged("an element of type %d in place of numbers", element.kind)
	}
	if r.err == nil {
		t.order = r.order
		values, r.err = t.decode(element.data)
	}
	return values
}

// matVariable is a variable whose values are next in its reader.
type matVariable struct {
	matReader
	name  string
	flags uint32 // the class is the low byte
	shape []int
}

func parseMAT(raw []byte, name string) (*Array, error) {
	if len(raw) < matHeaderSize {
		return nil, damaged("the header is incomplete")
	}
	file := matReader{rest: raw[matHeaderSize:], order: binary.LittleEndian}
	if raw[matHeaderSize-2] == 'M' {
		file.order = binary.BigEndian
	}
	if file.order.Uint16(raw[matHeaderSize-4:]) != 0x100 {
		return nil, errors.New("MAT-files of version 7.3 are not read; load it in MATLAB, and save the array that is needed with " +
			"save('FILE.mat', 'NAME', '-v7'), which holds any array within the limit of 1 GiB")
	}
	var names []string
	var elements []matElement
	for len(file.rest) > 0 {
		element := file.next()
		if file.err != nil {
			return nil, file.err
		}
		variable, err := openVariable(element, file.order, false)
		if err != nil {
			return nil, err
		}
		if variable.name != "" { // MATLAB keeps its objects' data in a variable without a name
			names, elements = append(names, variable.name), append(elements, element)
		}
	}
	at, err := choose(names, name)
	if err != nil {
		return nil, err
	}
	variable, err := openVariable(elements[at], file.order, true)
	if err != nil {
		return nil, err
	}
	return variable.array()
}

// openVariable reads up to a variable's name. Unless whole is set, it unpacks only enough for that.
func openVariable(element matElement, order binary.ByteOrder, whole bool) (*matVariable, error) {
	if element.kind == matCompressed {
		content, err := inflateVariable(element.data, whole)
		if err != nil {
			return nil, err
		}
		if len(content) < 8 {
			return nil, damaged("a compressed variable is empty")
		}
		element = matElement{order.Uint32(content), content[8:]}
	}
	if element.kind != matMatrix {
		return nil, damaged("an element of type %d in place of a variable", element.kind)
	}
	v := &matVariable{matReader: matReader{rest: element.data, order: order}}
	if flags := v.numbers(); len(flags) > 0 {
		v.flags = uint32(flags[0])
	}
	if v.flags&0xff != matOpaque { // an object has no dimensions
		for _, extent := range v.numbers() {
			v.shape = append(v.shape, int(extent))
		}
	}
	v.name = string(v.next().data)
	return v, v.err
}

func inflateVariable(packed []byte, whole bool) ([]byte, error) {
	open := func() (io.ReadCloser, error) { return zlib.NewReader(bytes.NewReader(packed)) }
	if whole {
		return unpack(open)
	}
	const enoughForName = 4096
	stream, err := open()
	if err != nil {
		return nil, damaged("%v", err)
	}
	return readBounded(io.LimitReader(stream, enoughForName), enoughForName)
}

func (v *matVariable) array() (*Array, error) {
	switch class := v.flags & 0xff; {
	case class == matStruct:
		return nil, fmt.Errorf("%s is a struct; save its fields as variables, with save('FILE.mat', '-struct', %s)", quote(v.name), quote(v.name))
	case class < matSparse, class > matUint64:
		return nil, notNumeric(v.name)
	case v.flags&matComplexFlag != 0:
		return nil, errComplex
	case len(v.shape) < 2:
		return nil, damaged("the shape is %v", v.shape)
	case class == matSparse:
		return v.sparse()
	}
	count, err := countElements(v.shape)
	if err != nil {
		return nil, err
	}
	values := v.numbers()
	if v.err != nil {
		return nil, v.err
	}
	if len(values) != count {
		return nil, damaged("shape %v has %d values", v.shape, len(values))
	}
	return fortranArray(v.shape, values), nil
}

func notNumeric(name string) error {
	return fmt.Errorf("%s is not an array of numbers; take the matrix out of it, and save that with save -v7", quote(name))
}

func (v *matVariable) sparse() (*Array, error) {
	rows, cols := v.shape[0], v.shape[1]
	if err := checkOrder(rows, cols); err != nil {
		return nil, err
	}
	indices, starts, stored := v.numbers(), v.numbers(), v.next()
	if v.flags&matLogicalFlag != 0 && len(starts) > 0 && float64(len(stored.data)) < 8*starts[len(starts)-1] {
		stored.kind = 2 // MATLAB writes a byte for each logical entry, even where it labels them as doubles
	}
	values := v.decode(stored)
	if v.err != nil {
		return nil, v.err
	}
	return compressedArray(rows, cols, false, starts, indices, values)
}
