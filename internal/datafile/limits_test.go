package datafile

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"runtime"
	"testing"
)

func gzipped(t *testing.T, content []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(content); errors.Join(err, w.Close()) != nil {
		t.Fatal("gzip failed")
	}
	return packed.Bytes()
}

func zipped(t *testing.T, name string, content []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	member, err := archive.Create(name)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := member.Write(content); errors.Join(err, archive.Close()) != nil {
		t.Fatal("zip failed")
	}
	return packed.Bytes()
}

// expectThrift fails if f allocates more than a megabyte.
func expectThrift(t *testing.T, f func()) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
		t.Errorf("%d bytes were allocated", used)
	}
}

func npyClaiming(shape string) string {
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': True, 'shape': (%s)}", shape)
	return npyMagic + "\x01\x00" + string([]byte{byte(len(header)), 0}) + header + "12345678"
}

func TestHugeClaimsAllocateNothing(t *testing.T) {
	mat := samples(t, "whole-big-endian.mat")["whole-big-endian.mat"]
	mat = bytes.Replace(mat, []byte{0, 0, 0, 2, 0, 0, 0, 3}, []byte{0, 0, 16, 0, 0, 0, 16, 0}, 1)
	for content, want := range map[string]string{
		coordinate + "2000000000 2000000000 1\n1 1 1\n":                  "limit of 10000000 rows",
		coordinate + "9000000 9000000 40000000\n1 1 1\n":                 "but 1 follow",
		"%%MatrixMarket matrix array real symmetric\n7000 7000\n1\n":     "but 1 follow",
		"%%MatrixMarket matrix array real general\n99999 99999\n1\n":     "limit of 50000000 numbers",
		"# name: A\n# type: matrix\n# rows: 7000\n# columns: 7000\n1\n":  "has 1 values",
		npyClaiming("7000, 7000"):                                        "there are 8",
		npyClaiming("4294967296, 4294967296"):                            "limit of",
		npyMagic + "\x02\x00\xff\xff\xff\x7f":                            "incomplete",
		string(zipped(t, "a.npy", []byte(npyClaiming("7000, 7000, 1")))): "there are 8",
		string(mat): "shape [4096 4096] has 6 values",
	} {
		expectThrift(t, func() { expectAllRefused(t, map[string]string{content: want}) })
	}
}

// endless is a stream that unpacks without end.
type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestEndlessStreamIsRefusedWithoutMemory(t *testing.T) {
	expectThrift(t, func() {
		if _, err := unpack(func() (io.ReadCloser, error) { return io.NopCloser(endless{}), nil }); !errors.Is(err, errTooLarge) {
			t.Errorf("got %v", err)
		}
	})
}
