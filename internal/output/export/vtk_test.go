package export

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/model"
)

// plate has 2 x 3 points, and a field whose value is 10 i + j at the second level.
var plate = &Movie{
	Axes:   []model.Axis{{Low: -1, Spacing: 2, Points: 2}, {Low: 0, Spacing: 0.5, Points: 3}},
	Fields: []model.Field{{Name: `<a b">`, Start: 1, Size: 6}},
	Times:  []float64{0, 0.25},
	Frames: func(visit func(int, []float64) error) error {
		return errors.Join(visit(0, make([]float64, 7)), visit(1, []float64{99, 0, 1, 2, 10, 11, 12}))
	},
}

// boxMovie returns the movie that testdata/check_vtk.py describes.
func boxMovie() *Movie {
	const points = 3 * 5 * 6
	m := &Movie{
		Axes:   []model.Axis{{Low: -1, Spacing: 1.5, Points: 3}, {Spacing: 0.25, Points: 5}, {Spacing: 1, Points: 6}},
		Fields: []model.Field{{Name: "y", Size: points}, {Name: "v", Start: points, Size: points}},
		Times:  []float64{0, 0.125, 1.5},
	}
	m.Frames = func(visit func(int, []float64) error) error {
		state := make([]float64, 2*points)
		for level, time := range m.Times {
			for i := range points {
				x1 := -1 + 1.5*float64(i/30)
				x2 := 0.25 * float64(i/6%5)
				x3 := float64(i % 6)
				state[i] = x1 + 10*x2 + 100*x3 + 1000*time
				state[points+i] = -state[i]
			}
			if err := visit(level, state); err != nil {
				return err
			}
		}
		return nil
	}
	return m
}

func TestVTKsOwnReadersLoadTheFiles(t *testing.T) {
	if os.Getenv("HJBDB_EXTERNAL") != "1" {
		t.Skip("needs Debian's python3-vtk9; set HJBDB_EXTERNAL=1")
	}
	folder := t.TempDir()
	series := func(w io.Writer, m *Movie) error { return PVD(w, filepath.Join(folder, "box.pvd"), m) }
	for name, write := range map[string]func(io.Writer, *Movie) error{"box.vtk": VTK, "box.vti": VTI, "box.pvd": series} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(written(t, write, boxMovie())), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	output, err := exec.CommandContext(t.Context(), "/usr/bin/python3", "testdata/check_vtk.py", folder).CombinedOutput()
	if err != nil || string(output) != "all agree\n" {
		t.Errorf("%v\n%s", err, output)
	}
}

func expectPlate(t *testing.T, raw []byte, order binary.ByteOrder) {
	t.Helper()
	got := make([]float64, 6)
	if _, err := binary.Decode(raw, order, got); err != nil || !slices.Equal(got, []float64{0, 10, 1, 11, 2, 12}) {
		t.Errorf("%v, %v", got, err)
	}
}

func TestVTKHasX1Fastest(t *testing.T) {
	head, data, _ := strings.Cut(written(t, VTK, plate), "%3Ca%20b%22%3E_1 1 6 double\n")
	if !strings.Contains(head, "DIMENSIONS 2 3 1\nORIGIN -1 0 0\nSPACING 2 0.5 1\nPOINT_DATA 6\nFIELD FieldData 2\n") {
		t.Error(head)
	}
	expectPlate(t, []byte(data), binary.BigEndian)
}

func TestVTIHasAnArrayForEachLevel(t *testing.T) {
	var file struct {
		ImageData struct {
			Times  string `xml:"FieldData>DataArray"`
			Arrays []struct {
				Name string `xml:",attr"`
				Data string `xml:",chardata"`
			} `xml:"Piece>PointData>DataArray"`
		}
	}
	err := xml.Unmarshal([]byte(written(t, VTI, plate)), &file)
	image := file.ImageData
	if err != nil || image.Times != "0 0.25 " || len(image.Arrays) != 2 || image.Arrays[1].Name != plate.Fields[0].Name+"_1" {
		t.Fatalf("%+v, %v", image, err)
	}
	raw, err := base64.StdEncoding.DecodeString(image.Arrays[1].Data)
	if err != nil || binary.LittleEndian.Uint64(raw) != 48 {
		t.Fatalf("%v, %v", raw, err)
	}
	expectPlate(t, raw[8:], binary.LittleEndian)
}
