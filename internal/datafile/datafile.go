// Package datafile reads vectors and matrices as other programs save them: Matrix
// Market, NumPy, MATLAB, Octave and tables of text. The content decides the format.
// No size that a file states is believed before the data are seen to be there.
// The package imports only sparse and usage.
package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// Read reads the array that ref names: "path", or "path:NAME" for a variable of a
// .mat file, a member of an .npz file or a column of a table. The array is not
// empty, and all its values are finite. Every error is a usage error.
func Read(ref string) (*Array, error) {
	path, name := splitRef(ref)
	raw, err := load(path)
	if err != nil {
		return nil, usage.Errorf("%s: %w", path, err)
	}
	array, err := parse(raw, name)
	if at, ok := errors.AsType[lineError](err); ok {
		return nil, usage.Errorf("%s:%d: %w", path, at.number, at.error)
	}
	if err != nil {
		return nil, usage.Errorf("%s: %w", ref, err)
	}
	return array, nil
}

// splitRef separates a path from a name. Both may hold colons, so the longest
// path that names a file wins. If none does, all of ref is the path to report.
func splitRef(ref string) (path, name string) {
	for end := len(ref); end > 0; end = strings.LastIndexByte(ref[:end], ':') {
		if info, err := os.Stat(ref[:end]); err == nil && !info.IsDir() {
			return ref[:end], strings.TrimSpace(strings.TrimPrefix(ref[end:], ":"))
		}
	}
	return ref, ""
}

// missingError matches fs.ErrNotExist.
type missingError struct{}

func (missingError) Error() string { return "no such file; check the path" }
func (missingError) Unwrap() error { return fs.ErrNotExist }

// load returns the content of a file, which may be a pipe.
func load(path string) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, missingError{}
	case err == nil && info.IsDir():
		return nil, errors.New("this is a folder; name a file in it")
	case err == nil && info.Size() > maxBytes:
		return nil, errTooLarge
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%w; name a file that you can read", errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }() // nothing was written
	var size int64
	if info != nil {
		size = info.Size()
	}
	return readBounded(file, size)
}

// parse reads the named array from a file's content.
func parse(raw []byte, name string) (*Array, error) {
	raw, err := gunzip(raw)
	if err != nil {
		return nil, err
	}
	var array *Array
	switch {
	case bytes.HasPrefix(raw, []byte(npyMagic)):
		if name != "" {
			return nil, unwantedName(name)
		}
		array, err = parseNPY(raw)
	case bytes.HasPrefix(raw, []byte("PK\x03\x04")), bytes.HasPrefix(raw, []byte("PK\x05\x06")):
		array, err = parseNPZ(raw, name)
	case isMAT(raw):
		array, err = parseMAT(raw, name)
	case isMAT4(raw):
		array, err = parseMAT4(raw, name)
	default:
		if advice := foreignFormat(raw); advice != "" {
			return nil, errors.New(advice)
		}
		array, err = parseText(raw, name)
	}
	if err != nil {
		return nil, err
	}
	return array, array.checkFinite()
}

// parseText reads the formats that are text.
func parseText(raw []byte, name string) (*Array, error) {
	text, err := Text(raw)
	if errors.Is(err, errBinary) {
		return nil, errors.New("the format is unknown; save the data as Matrix Market, .npy, .npz, CSV, or .mat with save -v7")
	}
	if err != nil {
		return nil, err
	}
	lines, err := splitLines(text)
	switch {
	case err != nil:
		return nil, err
	case len(lines) == 0:
		return nil, errors.New("the file is empty; save the data again")
	case isOctave(lines):
		return parseOctave(lines, name)
	}
	banner := marketBanner(lines)
	switch {
	case banner < 0:
		return parseTable(lines, name)
	case name != "":
		return nil, unwantedName(name)
	}
	return parseMarket(lines[banner], lines[banner+1:])
}

// foreignFormat tells how to save again a file of a known format that is not read. It is empty for any other.
func foreignFormat(raw []byte) string {
	for _, format := range []struct{ magic, advice string }{
		{"\x89HDF", "HDF5 files are not read; save the data with numpy.save, or with save -v7 in MATLAB or Octave"},
		{"Octave-1-", "Octave's binary format is not read; save the data again with save -v7"},
		{"\xd0\xcf\x11\xe0", spreadsheetAdvice},
		{"BZh9", "bzip2 files are not read; unpack the file, or use gzip"},
		{"\xfd7zXZ", "xz files are not read; unpack the file, or use gzip"},
		{"\x28\xb5\x2f\xfd", "Zstandard files are not read; unpack the file, or use gzip"},
		{"version https://git-lfs", "this is a Git LFS pointer, not the data; fetch them with git lfs pull"},
	} {
		if bytes.HasPrefix(raw, []byte(format.magic)) {
			return format.advice
		}
	}
	if len(raw) > 262 && string(raw[257:262]) == "ustar" {
		return "this is a tar archive; unpack it and name a file in it"
	}
	return ""
}

const spreadsheetAdvice = "spreadsheets are not read; save the sheet as CSV"
