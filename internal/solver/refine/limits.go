package refine

import (
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

// Limits linearises the rows of the path constraints in which a control appears.
type Limits struct {
	// Rows counts them.
	Rows int
	// Complete says that they are all the problem's constraints, and linear in each control.
	Complete bool
	tape     *graph.Tape
	margin   float64
}

// NewLimits returns nil if there are no such rows, or as many as a whole field has.
func (p *Problem) NewLimits() *Limits {
	const most = 16
	if len(p.Path) == 0 {
		return nil
	}
	all := graph.Concat(excesses(p.Path)...)
	var rows []int32
	for row, inputs := range graph.ElementInputs(all) {
		if inputs&graph.UsesControl != 0 {
			rows = append(rows, int32(row))
		}
	}
	if len(rows) == 0 || len(rows) > most+4*len(p.Controls) {
		return nil
	}
	complete := len(rows) == all.Len() && len(p.Terminal) == 0
	for j := range p.Controls {
		complete = complete && graph.DegreeIn(all, j) < 2
	}
	tape := graph.NewTape(graph.Rows(all, rows), len(p.Initial), len(p.Controls), graph.UsesState|graph.UsesControl)
	return &Limits{Rows: len(rows), Complete: complete, tape: tape, margin: 2 * breakMargin * p.Horizon}
}

// At returns the excesses just after or before an anchor's time, and their derivatives by the state and then the
// controls. Both last until the next call.
func (l *Limits) At(a *Anchor, before bool, u []float64) (excesses []float64, jacobian dense.Matrix) {
	time := a.Time + l.margin
	if before {
		time = a.Time - l.margin
	}
	excesses = l.tape.Value(a.Point, time, u)
	return excesses, l.tape.Jacobian()
}
