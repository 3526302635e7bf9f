package scale

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
)

// Outputs holds how much the cost varies, and the excess of each path and then each terminal constraint.
type Outputs struct {
	Cost float64
	// CostSize is how large the cost is, with its constant part.
	CostSize    float64
	Constraints []float64
}

// nearby is the norm of a scaled state beyond which it belongs to a trajectory that has run away.
const nearby = 30

// MeasureOutputs evaluates the costs and constraints of a scaled model at its snapshots, under controls of the given sizes.
func MeasureOutputs(m *model.Model, snapshots []reduce.Sample, c Controls) Outputs {
	p := prober{Model: m}
	controls := [][]float64{c.Centres}
	for j, amplitude := range c.Amplitudes {
		controls = append(controls, p.moved(c.Centres, j, amplitude), p.moved(c.Centres, j, -amplitude))
	}
	snapshots = slices.DeleteFunc(slices.Clone(snapshots), func(s reduce.Sample) bool { return !(floats.Norm(s.X, 2) < nearby) })
	// variation returns the largest range of an element, or failing that its size.
	variation := func(n *graph.Node) (span, size float64) {
		tape := graph.NewTape(n, len(m.Initial), len(m.Controls), 0)
		low, high := slices.Repeat([]float64{math.Inf(1)}, n.Len()), slices.Repeat([]float64{math.Inf(-1)}, n.Len())
		for k := range max(len(snapshots), len(controls)) {
			snapshot := snapshots[k%len(snapshots)]
			for i, v := range tape.Value(snapshot.X, snapshot.Time, controls[k%len(controls)]) {
				if math.Abs(v) <= math.MaxFloat64 {
					low[i] = min(low[i], v)
					high[i] = max(high[i], v)
					span = max(span, high[i]-low[i])
					size = max(size, math.Abs(v))
				}
			}
		}
		return span, size
	}
	running, runningSize := variation(m.Running)
	final, finalSize := variation(m.Final)
	horizon := TypicalHorizon(m)
	if m.MinHorizon > 0 {
		running = max(running, runningSize)
	}
	o := Outputs{CostSize: horizon*runningSize + finalSize}
	o.Cost = cmp.Or(horizon*running+final, o.CostSize, 1)
	for _, constraint := range slices.Concat(m.Path, m.Terminal) {
		span, size := variation(constraint.Excess)
		o.Constraints = append(o.Constraints, cmp.Or(span, size, 1))
	}
	return o
}

// Apply returns a system whose constraints vary by about 1.
func (o Outputs) Apply(system *model.System) *model.System {
	scaled := *system
	all := slices.Concat(system.Path, system.Terminal)
	for i := range all {
		all[i].Excess = graph.Scale(1/o.Constraints[i], all[i].Excess)
	}
	scaled.Path = all[:len(system.Path):len(system.Path)]
	scaled.Terminal = all[len(system.Path):]
	return &scaled
}
