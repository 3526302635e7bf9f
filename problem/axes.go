package problem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/suggest"
	"github.com/hjbdb/hjbdb/problem/internal/grid"
)

// systems are the names of the systems of coordinates, by the curvature of x1.
var systems = []string{string(Cartesian), string(Cylindrical), string(Spherical)}

func (b *builder) defineGrid() error {
	if len(b.Grid) > grid.MaxAxes {
		return b.mistake("grid", fmt.Errorf("there are %d axes; give 1 to %d", len(b.Grid), grid.MaxAxes))
	}
	var g grid.Grid
	for k, given := range b.Grid {
		r, err := b.interval(fmt.Sprint("grid.domain.", k), Range{given.Low, given.High}, b.number)
		if err != nil {
			return err
		}
		points, err := b.count(fmt.Sprint("grid.points.", k), given.Points)
		switch {
		case err != nil:
			return err
		case r.Low == r.High:
			return b.mistake("grid.domain", fmt.Errorf("%s has no length; give a range with low < high", axisNames[k]))
		case points < 3:
			return b.mistake("grid.points", fmt.Errorf("%s has %d points; give at least 3", axisNames[k], points))
		case points > maxDimension/g.Size():
			return b.mistake("grid.points", fmt.Errorf("the grid is past the limit of %d points; use a coarser one", maxDimension))
		}
		g = append(g, grid.Axis{Low: r.Low, High: r.High, Points: points})
	}
	if err := b.fitGrid(g); err != nil {
		return err
	}
	if err := b.checkBoundaries(g); err != nil {
		return err
	}
	if err := b.curve(g); err != nil {
		return err
	}
	b.grid = g
	for k, a := range g {
		b.model.Axes = append(b.model.Axes, model.Axis{Low: a.Low, Spacing: a.Spacing(), Points: a.Points})
		b.names[axisNames[k]] = value{node: graph.Vector(g.Coordinates(k)), id: digest("axis", axisNames[k]), coordinate: 1 << k}
		b.dynamics = append(b.dynamics, digest("grid", digestNumbers(a.Low, a.High, float64(a.Points)), fmt.Sprint(a.Periodic)))
	}
	return nil
}

// fitGrid refuses a grid whose stencils there is no memory to build. The bytes for each point were measured with
// one Laplacian for each state: a state keeps its matrix, and the one that is being built is held several times.
func (b *builder) fitGrid(g grid.Grid) error {
	const stateBytes, keptEntryBytes, builtEntryBytes = 100, 12, 44
	entries := 2*len(g) + 1
	pointBytes := entries * builtEntryBytes
	for name, state := range b.States {
		if !b.source.given("states."+name+".size", float64(state.Size)) {
			pointBytes += stateBytes + entries*keptEntryBytes
		}
	}
	return budget.Fit(fmt.Sprintf("the grid of %d points", g.Size()), int64(g.Size())*int64(pointBytes), "take a coarser one")
}

// curve makes x1 a radius, if the coordinates ask for that.
func (b *builder) curve(g grid.Grid) error {
	const key = "grid.coordinates"
	name := cmp.Or(keyword(string(b.Coordinates)), string(Cartesian))
	curvature := slices.Index(systems, name)
	switch {
	case curvature == 0:
		return nil
	case curvature < 0:
		return b.mistake(key, fmt.Errorf("unknown coordinates %q; %s", b.Coordinates, suggest.Instead(name, systems)))
	case len(g) == 0 || len(g)+curvature > grid.MaxAxes:
		return b.mistake(key, fmt.Errorf("there are %d axes; give a sphere its radius alone, and a cylinder its radius and perhaps its length", len(g)))
	case g[0].Low < 0:
		return b.mistake("grid.domain", fmt.Errorf("x1 is a radius, and %v is negative; start it at 0 or more", g[0].Low))
	case g[0].Periodic:
		return b.mistake(key, errors.New(`x1 is a radius, which can't be periodic; give it "dirichlet" or "neumann"`))
	}
	g[0].Curvature = curvature
	b.dynamics = append(b.dynamics, digest("coordinates", name))
	return nil
}
