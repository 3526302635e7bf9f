package export

import (
	"bufio"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"html"
	"io"
	"net/url"
	"strconv"

	"github.com/hjbdb/hjbdb/internal/model"
)

// Movie is a trajectory on a grid of one to three axes.
type Movie struct {
	Axes []model.Axis
	// Fields each have a value at every grid point.
	Fields []model.Field
	// States[n] is the state at time n Dt.
	States [][]float64
	Dt     float64
}

// box returns the grid as VTK has it, always with three axes.
func (m *Movie) box() (points []int, origin, spacing string) {
	axes := [3]model.Axis{{Spacing: 1, Points: 1}, {Spacing: 1, Points: 1}, {Spacing: 1, Points: 1}}
	copy(axes[:], m.Axes)
	x, y, z := axes[0], axes[1], axes[2]
	return []int{x.Points, y.Points, z.Points}, fmt.Sprint(x.Low, y.Low, z.Low), fmt.Sprint(x.Spacing, y.Spacing, z.Spacing)
}

// times lists the time of each state, with spaces between.
func (m *Movie) times() []byte {
	var text []byte
	for level := range m.States {
		text = append(decimal(text, float64(level)*m.Dt), ' ')
	}
	return text[:len(text)-1]
}

// writeFrame writes a field at one level with x1 fastest, which is VTK's order.
func (m *Movie) writeFrame(w io.Writer, field model.Field, level int, encode encoder) error {
	points, _, _ := m.box()
	frame := Floats(field.Name, m.States[level][field.Start:][:field.Size], points...)
	return frame.fortranPages(transposeLength, encodeTo(w, encode))
}

// VTK writes the legacy format. That knows no time, so each field has an array for each level.
func VTK(w io.Writer, m *Movie) error {
	out := bufio.NewWriter(w)
	points, origin, spacing := m.box()
	fmt.Fprint(out, "# vtk DataFile Version 3.0\nhjbdb trajectory\nBINARY\nDATASET STRUCTURED_POINTS\n")
	fmt.Fprintf(out, "DIMENSIONS %d %d %d\nORIGIN %s\nSPACING %s\n", points[0], points[1], points[2], origin, spacing)
	fmt.Fprintf(out, "POINT_DATA %d\nFIELD FieldData %d\n", product(points), len(m.Fields)*len(m.States))
	digits := len(strconv.Itoa(len(m.States) - 1))
	for _, field := range m.Fields {
		for level := range m.States {
			fmt.Fprintf(out, "%s_%0*d 1 %d double\n", url.PathEscape(field.Name), digits, level, field.Size)
			if err := m.writeFrame(out, field, level, bigFloat); err != nil {
				return err
			}
			fmt.Fprintln(out)
		}
	}
	return out.Flush()
}

// VTI writes VTK's XML format for images, with a time step for each level.
func VTI(w io.Writer, m *Movie) error {
	out := bufio.NewWriter(w)
	points, origin, spacing := m.box()
	extent := fmt.Sprintf("0 %d 0 %d 0 %d", points[0]-1, points[1]-1, points[2]-1)
	fmt.Fprintln(out, `<?xml version="1.0"?>`)
	fmt.Fprintln(out, `<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">`)
	fmt.Fprintf(out, "<ImageData WholeExtent=%q Origin=%q Spacing=%q TimeValues=%q>\n", extent, origin, spacing, m.times())
	fmt.Fprintf(out, "<Piece Extent=%q>\n<PointData Scalars=\"%s\">\n", extent, html.EscapeString(m.Fields[0].Name))
	for _, field := range m.Fields {
		for level := range m.States {
			fmt.Fprintf(out, `<DataArray type="Float64" Name="%s" TimeStep="%d" format="binary">`, html.EscapeString(field.Name), level)
			encoded := base64.NewEncoder(base64.StdEncoding, out)
			if err := binary.Write(encoded, binary.LittleEndian, uint64(8*field.Size)); err != nil {
				return err
			}
			if err := m.writeFrame(encoded, field, level, littleFloat); err != nil {
				return err
			}
			if err := encoded.Close(); err != nil {
				return err
			}
			fmt.Fprintln(out, "</DataArray>")
		}
	}
	fmt.Fprintln(out, "</PointData>\n</Piece>\n</ImageData>\n</VTKFile>")
	return out.Flush()
}
