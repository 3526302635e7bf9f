package problem

import (
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// WithPoints returns the problem on a grid with so many points along x1. The other axes are refined in proportion.
func (p *Problem) WithPoints(points int) (*Problem, error) {
	axes := p.model.Axes
	if len(axes) == 0 {
		return nil, usage.Errorf("the problem %q has no grid", p.name)
	}
	spec, err := readSpec("the problem", string(p.archive), nil, nil)
	if err != nil {
		return nil, err
	}
	for k, axis := range axes {
		scaled := 1 + int(math.Round(float64((axis.Points-1)*(points-1))/float64(axes[0].Points-1)))
		text, isFormula := spec.source.formulas[fmt.Sprint("grid.points.", k)]
		_, isParameter := spec.Parameters[text]
		switch {
		case isParameter:
			spec.Parameters[text] = float64(scaled)
		case isFormula:
			return nil, usage.Errorf("the grid's points are given as %q; vary its parameters with `hjbdb sweep`", text)
		default:
			spec.Grid[k].Points = scaled
		}
	}
	return Restore(spec.archive(), nil)
}
