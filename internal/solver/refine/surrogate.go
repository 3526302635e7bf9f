package refine

import (
	"cmp"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// stageTolerance is what a surrogate's stages are solved to. A line search must not see their error.
const stageTolerance = 1e-11

// Surrogate is a problem of a few unknowns, with its kinks rounded off and only some rows of its path constraints.
type Surrogate struct {
	*Problem
	// rows are the watched ones, counted through all path constraints, and rowInputs what each depends on.
	rows      []int32
	rowInputs []graph.Input
	// allRows evaluates every row. It is nil without path constraints.
	allRows *graph.Tape
	// Rounded says that there are kinks or jumps in the state or the controls.
	Rounded bool

	equations *radau.Equations
	// fixed integrates when no knot moves, and timed, made when first needed, when one does.
	fixed, timed *radau.Dense
	ending       *graph.Node
	equalities   int
}

// NewSurrogate returns the surrogate that watches the given rows, and rounds off each kink over a share of the size
// that its argument has along a trajectory.
func NewSurrogate(p *Problem, rows []int32, rounding float64, along *Trajectory) *Surrogate {
	s := &Surrogate{Problem: p, rows: rows}
	var watched []*graph.Node
	if len(p.Path) > 0 {
		all := graph.Concat(excesses(p.Path)...)
		s.allRows = graph.NewTape(all, len(p.Initial), len(p.Controls), 0)
		inputs := graph.ElementInputs(all)
		for _, row := range rows {
			s.rowInputs = append(s.rowInputs, inputs[row])
		}
		if len(rows) > 0 {
			watched = append(watched, graph.Rows(all, rows))
		}
	}
	flow := p.flow(watched...)
	ending, equalities := p.ending()
	s.equations = p.equations(p.smooth(flow, rounding, along, true), stageTolerance)
	s.ending = p.smooth(ending, rounding, along, true)
	s.equalities = equalities
	s.Rounded = s.equations.Outputs != flow || s.ending != ending
	s.fixed = radau.NewDense(s.equations, false)
	return s
}

// smooth returns n itself if it has nothing to round off.
func (p *Problem) smooth(n *graph.Node, rounding float64, along *Trajectory, kinks bool) *graph.Node {
	switchings, _ := graph.Switchings(n)
	if len(switchings) == 0 {
		return n
	}
	widths := make([]float64, len(switchings))
	for k, switching := range switchings {
		tape := graph.NewTape(switching, len(p.Initial), len(p.Controls), 0)
		size := 0.0
		for _, step := range along.Steps {
			// A control of size 1 stands in where the trajectory's own stays at the kink.
			moved := slices.Clone(step.Control)
			for j := range moved {
				moved[j] += 0.1
			}
			for _, u := range [][]float64{step.Control, moved} {
				for _, v := range tape.Value(step.To(), step.End, u) {
					if math.Abs(v) > size && !math.IsInf(v, 0) {
						size = math.Abs(v)
					}
				}
			}
		}
		widths[k] = rounding * cmp.Or(size, 1)
	}
	return graph.Smooth(n, widths, kinks)
}

// HasKinks reports whether a surrogate of the problem would be Rounded.
func (p *Problem) HasKinks() bool {
	switchings, _ := p.switchings()
	return len(switchings) > 0
}

func (p *Problem) switchings() (list []*graph.Node, blind bool) {
	ending, _ := p.ending()
	return graph.Switchings(graph.Concat(p.flow(excesses(p.Path)...), ending))
}

// Blind reports whether an expression jumps with the state or the controls in a way that no gradient shows.
func (p *Problem) Blind() bool {
	_, blind := p.switchings()
	return blind
}

const (
	// fewRows is the number of rows up to which all are watched.
	fewRows = 8
	// rowsPerStep is the number of rows that one step may add to the watched ones at a time.
	rowsPerStep = 2
)

// Watch returns the watched rows followed by the others that a trajectory violates most, by over the tolerance.
func (s *Surrogate) Watch(t *Trajectory, tolerance float64) []int32 {
	rows := slices.Clone(s.rows)
	if s.allRows == nil {
		return rows
	}
	var values []float64
	for _, step := range t.Steps {
		values = values[:0]
		for i := range radau.Stages {
			values = append(values, s.allRows.Value(step.Stage(i), s.equations.Time(&step.Step, i), step.Control)...)
		}
		peaks := make([]float64, len(values)/radau.Stages)
		var violated []int32
		for row := range peaks {
			peaks[row] = peak(values, row, step.Begin > 0)
			if (peaks[row] > tolerance || len(peaks) <= fewRows) && !slices.Contains(s.rows, int32(row)) {
				violated = append(violated, int32(row))
			}
		}
		if len(peaks) > fewRows {
			slices.SortStableFunc(violated, func(a, b int32) int { return cmp.Compare(peaks[b], peaks[a]) })
			violated = violated[:min(len(violated), rowsPerStep)]
		}
		for _, row := range violated {
			if !slices.Contains(rows, row) {
				rows = append(rows, row)
			}
		}
	}
	return rows
}
