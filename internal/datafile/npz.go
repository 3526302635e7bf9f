package datafile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// npzFile is a zip archive of .npy files.
type npzFile struct {
	names   []string // without .npy
	members []*zip.File
}

// parseNPZ reads a member of a NumPy archive, or the sparse matrix that SciPy has spread over its members.
func parseNPZ(raw []byte, name string) (*Array, error) {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return nil, damaged("%v", err)
	}
	var file npzFile
	for _, member := range archive.File {
		if member.Name == "[Content_Types].xml" || member.Name == "mimetype" {
			return nil, errors.New(spreadsheetAdvice)
		}
		if stem, ok := strings.CutSuffix(member.Name, ".npy"); ok {
			file.names, file.members = append(file.names, stem), append(file.members, member)
		}
	}
	if len(file.names) == 0 && len(archive.File) > 0 {
		return nil, errors.New("this zip archive holds no NumPy arrays; unpack it and name a file in it")
	}
	if file.has("format") && file.has("shape") && file.has("data") {
		if name == "" {
			return file.sparse()
		}
		if !file.has(name) {
			return nil, unwantedName(name)
		}
	}
	if !file.has(name) {
		name = strings.TrimSuffix(name, ".npy")
	}
	member, err := file.open(name)
	if err != nil {
		return nil, err
	}
	return member.array()
}

func (f *npzFile) has(name string) bool { return slices.Contains(f.names, name) }

func (f *npzFile) open(name string) (*npyFile, error) {
	at, err := choose(f.names, name)
	if err != nil {
		return nil, err
	}
	if f.members[at].UncompressedSize64 > maxBytes {
		return nil, errTooLarge
	}
	raw, err := unpack(f.members[at].Open)
	if err != nil {
		return nil, err
	}
	return splitNPY(raw)
}

// parts reads members of a sparse matrix. They are empty if it is all zero.
func (f *npzFile) parts(names ...string) ([]*Array, error) {
	arrays := make([]*Array, len(names))
	for i, name := range names {
		if !f.has(name) {
			return nil, damaged("the sparse matrix lacks its member %q", name)
		}
		member, err := f.open(name)
		if err != nil {
			return nil, err
		}
		arrays[i], err = member.array()
		if errors.Is(err, errEmpty) {
			arrays[i] = &Array{Shape: member.shape}
		} else if err != nil {
			return nil, fmt.Errorf("member %q: %w", name, err)
		}
	}
	return arrays, nil
}
