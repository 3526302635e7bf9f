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
	// Times ascend, and need not be evenly spaced.
	Times []float64
	// Frames visits the state at each of the times, in order. A writer calls it once, and keeps no state.
	Frames func(visit func(level int, state []float64) error) error
}

// box is a grid as VTK has it, always with three axes.
type box struct {
	points          []int
	origin, spacing string
}

func (m *Movie) box() box {
	axes := [3]model.Axis{{Spacing: 1, Points: 1}, {Spacing: 1, Points: 1}, {Spacing: 1, Points: 1}}
	copy(axes[:], m.Axes)
	x, y, z := axes[0], axes[1], axes[2]
	return box{
		points:  []int{x.Points, y.Points, z.Points},
		origin:  fmt.Sprint(x.Low, y.Low, z.Low),
		spacing: fmt.Sprint(x.Spacing, y.Spacing, z.Spacing),
	}
}

// number returns a level with as many digits as the last one has, so that names sort by time.
func (m *Movie) number(level int) string {
	return fmt.Sprintf("%0*d", len(strconv.Itoa(len(m.Times)-1)), level)
}

// writeField writes a field of a state with x1 fastest, which is VTK's order.
func (m *Movie) writeField(w io.Writer, field model.Field, state []float64, encode encoder) error {
	frame := Floats(field.Name, state[field.Start:][:field.Size], m.box().points...)
	return frame.fortranPages(field.Size, "", encodeTo(w, encode))
}

// VTK writes the legacy format. Each field has an array for each level, and the array "time" has the levels' times.
func VTK(w io.Writer, m *Movie) error {
	out := bufio.NewWriter(w)
	b := m.box()
	fmt.Fprint(out, "# vtk DataFile Version 3.0\nhjbdb trajectory\nBINARY\nDATASET STRUCTURED_POINTS\n")
	fmt.Fprintf(out, "FIELD FieldData 1\ntime 1 %d double\n", len(m.Times))
	if err := encodeTo(out, bigFloat)(m.Times); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nDIMENSIONS %d %d %d\nORIGIN %s\nSPACING %s\n", b.points[0], b.points[1], b.points[2], b.origin, b.spacing)
	fmt.Fprintf(out, "POINT_DATA %d\nFIELD FieldData %d\n", product(b.points), len(m.Fields)*len(m.Times))
	err := m.Frames(func(level int, state []float64) error {
		for _, field := range m.Fields {
			fmt.Fprintf(out, "%s_%s 1 %d double\n", url.PathEscape(field.Name), m.number(level), field.Size)
			if err := m.writeField(out, field, state, bigFloat); err != nil {
				return err
			}
			fmt.Fprintln(out)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

// VTI writes VTK's XML format for images, with the same arrays as the legacy one. The format
// has time steps of its own, but in a file that uses them VTK 9.1 ignores the origin and the spacing.
func VTI(w io.Writer, m *Movie) error {
	return m.writeImage(w, "time", m.Times, "_"+m.number(0), func(out io.Writer) error {
		return m.Frames(func(level int, state []float64) error {
			return m.writeArrays(out, "_"+m.number(level), state)
		})
	})
}

// writeImage writes an XML image with an array of times, around the arrays that writeArrays
// writes. The first field's array with the suffix is the one that a viewer shows first.
func (m *Movie) writeImage(w io.Writer, timeName string, times []float64, suffix string, writeArrays func(io.Writer) error) error {
	out := bufio.NewWriter(w)
	b := m.box()
	extent := fmt.Sprintf("0 %d 0 %d 0 %d", b.points[0]-1, b.points[1]-1, b.points[2]-1)
	fmt.Fprintln(out, `<?xml version="1.0"?>`)
	fmt.Fprintln(out, `<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">`)
	fmt.Fprintf(out, "<ImageData WholeExtent=%q Origin=%q Spacing=%q>\n<FieldData>\n", extent, b.origin, b.spacing)
	fmt.Fprintf(out, `<DataArray type="Float64" Name=%q NumberOfTuples="%d" format="ascii">`, timeName, len(times))
	for _, time := range times {
		fmt.Fprintf(out, "%s ", decimal(nil, time))
	}
	fmt.Fprintln(out, "</DataArray>\n</FieldData>")
	fmt.Fprintf(out, "<Piece Extent=%q>\n<PointData Scalars=\"%s\">\n", extent, html.EscapeString(m.Fields[0].Name+suffix))
	if err := writeArrays(out); err != nil {
		return err
	}
	fmt.Fprintln(out, "</PointData>\n</Piece>\n</ImageData>\n</VTKFile>")
	return out.Flush()
}

// writeArrays writes each field of a state as an XML array, whose name ends in the suffix.
func (m *Movie) writeArrays(out io.Writer, suffix string, state []float64) error {
	for _, field := range m.Fields {
		fmt.Fprintf(out, `<DataArray type="Float64" Name="%s" format="binary">`, html.EscapeString(field.Name+suffix))
		encoded := base64.NewEncoder(base64.StdEncoding, out)
		if err := binary.Write(encoded, binary.LittleEndian, uint64(8*field.Size)); err != nil {
			return err
		}
		if err := m.writeField(encoded, field, state, littleFloat); err != nil {
			return err
		}
		if err := encoded.Close(); err != nil {
			return err
		}
		fmt.Fprintln(out, "</DataArray>")
	}
	return nil
}
