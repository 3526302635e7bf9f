package datafile

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/usage"
)

func dense(shape []int, values ...float64) *Array { return &Array{Shape: shape, Dense: values} }
func vector(values ...float64) *Array             { return dense([]int{len(values)}, values...) }

// known holds the arrays of testdata/make.py.
var known = map[string]*Array{
	"general":   dense([]int{3, 4}, 1.5, 0, -2, 0, 0, 0.25, 0, 0, 3, 0, 0, -4.75),
	"whole":     dense([]int{2, 3}, 1, 0, -2, 0, 100, 7),
	"pattern":   dense([]int{2, 3}, 1, 0, 1, 0, 1, 1),
	"zero":      dense([]int{2, 3}, 0, 0, 0, 0, 0, 0),
	"symmetric": dense([]int{3, 3}, 2, -1, 0, -1, 2.5, 4, 0, 4, 3),
	"skew":      dense([]int{3, 3}, 0, -1.5, 2, 1.5, 0, -3, -2, 3, 0),
	"cube":      dense([]int{2, 3, 4}, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23),
	"vector":    vector(0.5, -1.25, 3),
	"scalar":    dense(nil, 2.5),
}

func expect(t *testing.T, label string, got *Array, err error, want *Array) {
	t.Helper()
	if err != nil {
		t.Errorf("%q: %v", label, err)
		return
	}
	values := got.Dense
	if m := got.Sparse; m != nil {
		values = make([]float64, m.Rows*m.Cols)
		for _, e := range m.Entries() {
			values[int(e.Row)*m.Cols+int(e.Col)] = e.Value
		}
	}
	if !slices.Equal(got.Shape, want.Shape) || !slices.Equal(values, want.Dense) {
		t.Errorf("%q: got %v %v, want %v %v", label, got.Shape, values, want.Shape, want.Dense)
	}
}

func expectRefusal(t *testing.T, label string, got *Array, err error, want string) {
	t.Helper()
	if !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), want) {
		t.Errorf("%q: got %v, %v; want a usage error with %q", label, got, err, want)
	}
}

// readContent reads content from a file named "data", with the suffix added to its path.
func readContent(t *testing.T, content, suffix string) (*Array, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path + suffix)
}

func expectAll(t *testing.T, cases map[string]*Array) {
	t.Helper()
	for content, want := range cases {
		got, err := readContent(t, content, "")
		expect(t, content, got, err, want)
	}
}

func expectAllRefused(t *testing.T, cases map[string]string) {
	t.Helper()
	for content, want := range cases {
		got, err := readContent(t, content, "")
		expectRefusal(t, content, got, err, want)
	}
}

// samples returns the content of the test files that match a pattern, by name.
func samples(t testing.TB, pattern string) map[string][]byte {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join("testdata", pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no file matches %s: %v", pattern, err)
	}
	contents := map[string][]byte{}
	for _, path := range paths {
		if contents[filepath.Base(path)], err = os.ReadFile(path); err != nil {
			t.Fatal(err)
		}
	}
	return contents
}

func TestFilesOfRealWriters(t *testing.T) {
	for array, want := range known {
		for name, content := range samples(t, array+"*") {
			got, err := readContent(t, string(content), "") // without its extension
			expect(t, name, got, err, want)
			if err == nil && (got.Sparse != nil) != strings.Contains(name, "sparse") {
				t.Errorf("%s: Sparse is %v", name, got.Sparse)
			}
			got, err = parse(gzipped(t, content), "")
			expect(t, name+" in gzip", got, err, want)
		}
	}
}

func TestNamedArrays(t *testing.T) {
	cases := map[string]*Array{
		"several.npz:A": known["general"], "several.npz:b": known["vector"], "several.npz:b.npy": known["vector"],
		"several-octave.txt:L": known["pattern"], "general-savetxt.txt:c": vector(-2, 0, 0),
		"general-pandas-german.csv:b (m, s)": vector(0, 0.25, 0), "general-pandas.csv:3": vector(0, 0, -4.75),
	}
	for _, file := range []string{"several-octave.mat:", "several-octave.txt:"} {
		for name, array := range map[string]string{"A": "general", "S": "general", "F": "general", "W": "whole", "P": "pattern", "C": "cube", "Z": "zero"} {
			cases[file+name] = known[array]
		}
		cases[file+"D"], cases[file+"s"] = dense([]int{2, 2}, 1, 0, 0, 1), dense([]int{1, 1}, 2.5)
	}
	for name, array := range map[string]string{"A": "general", "S": "general", "Z": "zero"} {
		cases["several-octave-v4.mat:"+name] = known[array]
	}
	for ref, want := range cases {
		got, err := Read(filepath.Join("testdata", ref))
		expect(t, ref, got, err, want)
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for ref, want := range map[string]string{
		"absent.mat:M":                "absent.mat:M: no such file",
		".":                           "folder",
		"several.npz":                 `holds "A", "b", "label"; choose one`,
		"several.npz:a":               `nothing is named "a"`,
		"several.npz:label":           `type "<U4"`,
		"several-octave.mat":          "adding :NAME",
		"several-octave.mat:z":        "complex",
		"several-octave.txt:z":        "complex",
		"several-octave.mat:t":        "not an array of numbers",
		"several-octave.txt:t":        "not an array of numbers",
		"several-octave.txt:r":        "save -v7",
		"scalar.npy:A":                `leave out ":A"`,
		"skew-array.mtx:A":            `leave out ":A"`,
		"zero-sparse.npz:A":           `leave out ":A"`,
		"refused-complex.mtx":         "refused-complex.mtx:1: complex",
		"refused-complex.npy":         "complex",
		"refused-pickle.npy":          "save_npz",
		"refused-records.npy":         "records",
		"refused-nan.npy":             "NaN in row 3, column 1",
		"refused-inf.npz":             "+Inf in row 3, column 1",
		"refused-struct.mat":          "'-struct'",
		"refused-octave-binary.mat":   "save -v7",
		"several-octave-v4.mat:z":     "complex",
		"several-octave-v4.mat:t":     "not an array of numbers",
		"refused-pandas-numbered.csv": "header=False",
	} {
		got, err := Read(filepath.Join("testdata", ref))
		expectRefusal(t, ref, got, err, want)
	}
	expectAllRefused(t, map[string]string{
		"":                  "empty",
		"\x89HDF\r\n\x1a\n": "HDF5",
		"MATLAB 7.3 MAT-file" + strings.Repeat(" ", 105) + "\x00\x02IM\x00\x00": "'-v7')",
		"# name: s\n# type: scalar struct\n# name: A\n# type: scalar\n1\n":      "save -v7",
		string(zipped(t, "[Content_Types].xml", nil)):                           "as CSV",
		string(zipped(t, "A.mtx", nil)):                                         "unpack it",
	})
}

func TestAMissingFileIsErrNotExist(t *testing.T) {
	if _, err := Read("absent.csv:y"); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestColonsInPaths(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows allows a colon only after the drive, which every temporary path has")
	}
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{`C:\data`: "x,a:b\n1.0,2\n3,4\n", "run": "5\n", "run:1": "6\n"} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for ref, want := range map[string]*Array{
		`C:\data`: dense([]int{2, 2}, 1, 2, 3, 4), `C:\data:x`: vector(1, 3), `C:\data:a:b`: vector(2, 4), "run:1": vector(6),
	} {
		got, err := Read(ref)
		expect(t, ref, got, err, want)
	}
}

func TestBinaryFilesCutShortAreRefused(t *testing.T) {
	for _, pattern := range []string{"general*.np?", "general*.mat", "*.gz"} {
		for name, content := range samples(t, pattern) {
			for size := range len(content) - 8 { // the last bytes may be padding
				if got, err := parse(content[:size], ""); err == nil {
					t.Fatalf("%d bytes of %s gave %v", size, name, got)
				}
			}
		}
	}
}
