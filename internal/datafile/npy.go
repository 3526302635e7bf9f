package datafile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

const npyMagic = "\x93NUMPY"

// The header is a Python dictionary with three keys.
var (
	npyDescr   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	npyFortran = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
	npyNumber  = regexp.MustCompile(`^([<>|=]?)(b1|[iu][1248]|f[248])$`)
)

// npyFile is a .npy file taken apart.
type npyFile struct {
	descr   string // empty for an array of records
	fortran bool
	shape   []int
	data    []byte
}

// splitNPY reads the header. It allocates nothing by the sizes that it finds there.
func splitNPY(raw []byte) (*npyFile, error) {
	if len(raw) < 12 || string(raw[:len(npyMagic)]) != npyMagic {
		return nil, damaged("no NumPy header")
	}
	start, length := 10, int64(binary.LittleEndian.Uint16(raw[8:]))
	if version := raw[6]; version > 1 {
		start, length = 12, int64(binary.LittleEndian.Uint32(raw[8:]))
	}
	if length > int64(len(raw)-start) {
		return nil, damaged("the NumPy header is incomplete")
	}
	header := string(raw[start:][:length])
	descr, fortran, shape := npyDescr.FindStringSubmatch(header), npyFortran.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if descr == nil || fortran == nil || shape == nil {
		return nil, damaged("the NumPy header lacks descr, fortran_order or shape")
	}
	// Python 2 wrote long integers as 3L.
	extents, ok := parseSizes(strings.Fields(strings.NewReplacer(",", " ", "L", "").Replace(shape[1])))
	if !ok {
		return nil, damaged("the shape is %s", quote(shape[1]))
	}
	return &npyFile{descr[1], fortran[1] == "True", extents, raw[start:][length:]}, nil
}

func (f *npyFile) numberType() (numberType, error) {
	parts := npyNumber.FindStringSubmatch(f.descr)
	switch kind := strings.TrimLeft(f.descr, "<>|="); {
	case kind == "":
		return numberType{}, errors.New("the array holds records; save one field, as array['NAME']")
	case kind[0] == 'c':
		return numberType{}, errComplex
	case kind[0] == 'O':
		return numberType{}, errors.New("the array holds Python objects; save a sparse matrix with scipy.sparse.save_npz, and anything else as numpy.asarray(a, float)")
	case parts == nil:
		return numberType{}, fmt.Errorf("the type %s is not read; save array.astype(float)", quote(f.descr))
	}
	t := numberType{parts[2][0], int(parts[2][1] - '0'), binary.LittleEndian}
	if parts[1] == ">" {
		t.order = binary.BigEndian
	}
	return t, nil
}

func (f *npyFile) array() (*Array, error) {
	t, err := f.numberType()
	if err != nil {
		return nil, err
	}
	count, err := countElements(f.shape)
	if err != nil {
		return nil, err
	}
	size := count * t.size
	if len(f.data) > size && strings.HasPrefix(string(f.data[size:]), npyMagic) {
		return nil, errors.New("several arrays follow each other; save them with numpy.savez, or one in each file")
	}
	if len(f.data) != size {
		return nil, damaged("shape %v takes %d bytes, but there are %d", f.shape, size, len(f.data))
	}
	values, err := t.decode(f.data)
	if err != nil {
		return nil, err
	}
	if f.fortran {
		return fortranArray(f.shape, values), nil
	}
	return &Array{Shape: f.shape, Dense: values}, nil
}

func parseNPY(raw []byte) (*Array, error) {
	file, err := splitNPY(raw)
	if err != nil {
		return nil, err
	}
	return file.array()
}
