package export

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/model"
)

// plate has 2 x 3 points, and a field whose value is 10 i + j at the second level.
var plate = &Movie{
	Axes:   []model.Axis{{Low: -1, Spacing: 2, Points: 2}, {Low: 0, Spacing: 0.5, Points: 3}},
	Fields: []model.Field{{Name: `<a b">`, Start: 1, Size: 6}},
	States: [][]float64{make([]float64, 7), {99, 0, 1, 2, 10, 11, 12}},
	Dt:     0.25,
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

func TestVTIHasTimeSteps(t *testing.T) {
	var file struct {
		ImageData struct {
			TimeValues string `xml:",attr"`
			Arrays     []struct {
				Name string `xml:",attr"`
				Data string `xml:",chardata"`
			} `xml:"Piece>PointData>DataArray"`
		}
	}
	err := xml.Unmarshal([]byte(written(t, VTI, plate)), &file)
	image := file.ImageData
	if err != nil || image.TimeValues != "0 0.25" || len(image.Arrays) != 2 || image.Arrays[1].Name != plate.Fields[0].Name {
		t.Fatalf("%+v, %v", image, err)
	}
	raw, err := base64.StdEncoding.DecodeString(image.Arrays[1].Data)
	if err != nil || binary.LittleEndian.Uint64(raw) != 48 {
		t.Fatalf("%v, %v", raw, err)
	}
	expectPlate(t, raw[8:], binary.LittleEndian)
}
