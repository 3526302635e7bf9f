package problem

import (
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/datafile"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// ReadState reads a state from a data file, named as under [data]. It may be a row, a column or
// of the grid's shape; several states of one size may also be stacked along a first axis.
func (p *Problem) ReadState(ref string) ([]float64, error) {
	read, err := datafile.Read(ref)
	if err != nil {
		return nil, err
	}
	a, shapes := arrayOf(read), p.stateShapes()
	if slices.ContainsFunc(shapes, func(shape []int) bool { return slices.Equal(a.extents(), Array{Shape: shape}.extents()) }) {
		return a.elements(), nil
	}
	advice := "a row or a column"
	for _, shape := range shapes[1:] {
		advice += ", or as " + formatShape(shape)
	}
	if len(p.model.Axes) > 1 {
		advice += ", x1 slowest"
	}
	if names := p.model.StateNames(); len(names) > 1 {
		advice += ", in the order " + strings.Join(names, ", ")
	}
	return nil, usage.Errorf("%s holds %.0f numbers, of shape %v; give %d as %s", ref, a.count(), read.Shape, p.Dimension(), advice)
}

// stateShapes lists the shapes that can be read as a state in one way only, the flat one first.
func (p *Problem) stateShapes() [][]int {
	shapes, fields := [][]int{{p.Dimension()}}, p.model.Fields
	size := fields[0].Size
	if slices.ContainsFunc(fields, func(f model.Field) bool { return f.Size != size }) {
		return shapes
	}
	var stack []int
	if len(fields) > 1 && size > 1 {
		stack = []int{len(fields)}
		shapes = append(shapes, []int{len(fields), size})
	}
	if g := p.scope.grid; len(g) > 1 && g.Size() == size {
		shapes = append(shapes, append(stack, g.Shape()...))
	}
	return shapes
}
