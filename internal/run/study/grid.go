package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
)

// gridAccuracy is that of the runs on each grid, if neither the options nor the problem give one.
const gridAccuracy = 1e-6

// GridRow is the optimum on one grid.
type GridRow struct {
	// Points and Spacing are those along x1.
	Points  int     `json:"points"`
	Spacing float64 `json:"spacing"`
	Run     string  `json:"run"`
	Cached  bool    `json:"cached"`
	Cost    float64 `json:"cost"`
	// Error is the solve's own estimate, relative to the cost. It leaves out the grid's.
	Error float64 `json:"error"`
	// Order is the p for which cost = limit + c spacing^p holds here and on the two grids before, Extrapolated is that
	// limit, and ErrorEstimate is cost - limit. All are nil if no positive p fits, or the solves' errors hide the grids'.
	Order         *float64 `json:"order"`
	ErrorEstimate *float64 `json:"error_estimate"`
	Extrapolated  *float64 `json:"extrapolated"`
}

// varyGrid solves to an accuracy on grids with these numbers of points, which ascend.
func (s *study) varyGrid(ctx context.Context, points []int) error {
	o := s.options
	o.Accuracy = cmp.Or(o.Accuracy, s.problem.Accuracy(), gridAccuracy)
	// A grid that the problem doesn't allow is refused before any work is done.
	var problems []*problem.Problem
	for _, count := range points {
		p, err := s.problem.WithPoints(count)
		if err != nil {
			return fmt.Errorf("--points %d: %w", count, err)
		}
		problems = append(problems, p)
	}
	var failure error
	for i, p := range problems {
		result, err := online.Solve(ctx, s.store, p, o)
		if ctx.Err() != nil || errors.Is(err, usage.Err) {
			return cmp.Or(ctx.Err(), err)
		}
		what := fmt.Sprintf("%d points", points[i])
		if err != nil {
			failure = err
			s.warn(what, err)
			continue
		}
		run := result.Run
		if !run.Answer.Reached {
			s.warn(what, fmt.Errorf("the accuracy was not reached: %s", run.Answer.Shortfall))
		}
		s.Grids = append(s.Grids, GridRow{
			Points: points[i], Spacing: p.Model().Axes[0].Spacing, Run: run.ID, Cached: result.Cached, Cost: run.Cost, Error: run.Answer.Error.Total,
		})
		s.extrapolateGrid()
	}
	if len(s.Grids) == 0 {
		return failure
	}
	return nil
}

// extrapolateGrid completes the last row from the two before it.
func (s *study) extrapolateGrid() {
	// The last two costs must differ by so many times the solves' errors.
	const margin = 5
	n := len(s.Grids)
	if n < 3 {
		return
	}
	a := s.Grids[n-3]
	b := s.Grids[n-2]
	c := &s.Grids[n-1]
	if math.Abs(b.Cost-c.Cost) <= margin*max(b.Error, c.Error)*math.Abs(c.Cost) {
		s.warn(fmt.Sprintf("%d points", c.Points), errors.New("the grid changes the cost too little to be told from the solves' errors; a smaller --accuracy gives its order"))
		return
	}
	c.Order, c.ErrorEstimate = richardson(sample{a.Spacing, a.Cost}, sample{b.Spacing, b.Cost}, sample{c.Spacing, c.Cost})
	if c.Order != nil {
		c.Extrapolated = new(c.Cost - *c.ErrorEstimate)
	}
}

func (r *Result) gridPanel() chart.Panel {
	cost := chart.Line{Label: "cost", Style: 3, Marks: true}
	for _, row := range r.Grids {
		cost.Add(row.Spacing, row.Cost)
	}
	panel := chart.Panel{X: chart.Axis{Label: "grid spacing", Include: []float64{0}}, Y: chart.Axis{Label: "optimal cost"}, Lines: []chart.Line{cost}}
	if last := r.Grids[len(r.Grids)-1]; last.Extrapolated != nil {
		panel.Lines = append(panel.Lines, estimatedLimit(*last.Extrapolated))
	}
	return panel
}
