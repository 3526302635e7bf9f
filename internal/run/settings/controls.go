package settings

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// ErrChoices tells of controls that are too many, or unbounded, for the choices of a tree.
var ErrChoices = usage.Errorf("the controls don't fit a tree")

// ExtremeControls returns the corners of the box that the controls range over.
func ExtremeControls(m *model.Model) ([][]float64, error) {
	corners, _, err := controlProduct(m.Controls, 2, nil)
	return corners, err
}

// controlProduct returns the Cartesian product of the controls' values, the last control fastest, and the
// most values that one control has. Listed values replace count evenly spaced ones, and so do a control's own
// values, which count towards the most only if every control has them.
func controlProduct(controls []model.Control, count int, listed []float64) (product [][]float64, most int, err error) {
	switch {
	case len(listed) > 0 && len(controls) > 1:
		return nil, 0, usage.Errorf("--control-values needs a single control, but the problem has %d; use --controls", len(controls))
	case slices.ContainsFunc(listed, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }):
		return nil, 0, usage.Errorf("the control values are %v; give finite numbers", listed)
	}
	size := 1.0
	for _, c := range controls {
		size *= float64(cmp.Or(len(listed), len(c.Values), count))
	}
	if size > maxChoices {
		return nil, 0, fmt.Errorf("%w: --controls %d gives %.0f choices at each step; take from 1 to %d", ErrChoices, count, size, maxChoices)
	}
	product = [][]float64{nil}
	mostFixed := 0
	for _, c := range controls {
		values, err := controlValues(c, count, listed)
		if err != nil {
			return nil, 0, err
		}
		var longer [][]float64
		for _, earlier := range product {
			for _, v := range values {
				longer = append(longer, append(slices.Clone(earlier), v+0))
			}
		}
		product = longer
		if c.Values == nil {
			most = max(most, len(values))
		} else {
			mostFixed = max(mostFixed, len(values))
		}
	}
	return product, cmp.Or(most, mostFixed), nil
}

// controlValues returns the distinct values that one control takes in a tree, ascending.
func controlValues(c model.Control, count int, listed []float64) ([]float64, error) {
	values := slices.Sorted(slices.Values(listed))
	switch {
	case c.Values != nil && slices.ContainsFunc(listed, func(v float64) bool { return !slices.Contains(c.Values, v) }):
		return nil, usage.Errorf("the control %s takes only the values %v; choose --control-values from those", c.Name, c.Values)
	case len(listed) > 0:
	case c.Values != nil:
		return c.Values, nil
	case math.IsInf(c.High-c.Low, 0):
		return nil, fmt.Errorf("%w: %s is unbounded; give it a finite range, list --control-values, or take --accuracy 1e-4 in place of the tree's flags", ErrChoices, c.Name)
	default:
		for i := range count {
			values = append(values, c.Low+(c.High-c.Low)*float64(i)/float64(max(1, count-1)))
		}
	}
	return slices.Compact(values), nil
}
