package optimum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
)

// basis is a reduction of the scaled model. It is never changed once built.
type basis struct {
	// modes and operators are nil if the system is the scaled model's own.
	modes     *mat.Dense
	operators *reduce.Operators
	system    *model.System
	// history stands for all that went into the basis, as do its leading left singular vectors times their singular values.
	history [][]float64
	// samples are the states that DEIM learnt from, and enrichment those of them that lie on an optimised trajectory.
	samples, enrichment []reduce.Sample
	// tail is the share of the snapshots' norm that the modes leave out. galerkin says that DEIM is off.
	tail     float64
	galerkin bool
}

const (
	// maxSnapshots bounds the states that one source adds to a basis.
	maxSnapshots = 100
	// The first basis need only find the basin, and its tree must be cheap.
	firstTail, maxFirstRank = 2e-3, 12
	maxRank                 = 150
	// ordinary is the largest norm of a scaled state that has not run away.
	ordinary = 5
)

func (b *basis) rank() int {
	if b.modes == nil {
		return 0
	}
	return b.modes.RawMatrix().Cols
}

func (b *basis) matrix() dense.Matrix {
	if b.modes == nil {
		return dense.Matrix{}
	}
	raw := b.modes.RawMatrix()
	return dense.Wrap(raw.Rows, raw.Cols, raw.Data)
}

func (b *basis) project(x []float64) []float64 { return (&refine.Plant{Basis: b.matrix()}).Project(x) }
func (b *basis) lift(z []float64) []float64    { return (&refine.Plant{Basis: b.matrix()}).Lift(z) }

func (j *job) firstBasis(ctx context.Context, snapshots []reduce.Sample) (*basis, error) {
	if j.Earlier != nil {
		return j.Earlier.firstBasis(j, snapshots)
	}
	b := &basis{samples: snapshots, tail: firstTail, galerkin: j.stiffNonlinearity(snapshots)}
	return b, j.reduce(ctx, b, j.firstColumns(snapshots), (maxFirstRank+len(j.model.Controls)-1)*j.blocks.copies())
}

// firstColumns returns what the first basis is decomposed from.
func (j *job) firstColumns(snapshots []reduce.Sample) [][]float64 {
	columns := vectors(snapshots)
	for i, column := range columns {
		// A state that has run away must not crowd out those near the start.
		if norm := floats.Norm(column, 2); norm > ordinary {
			columns[i] = scaledBy(ordinary/norm, column)
		}
	}
	return j.blocks.split(columns)
}

// stiffNonlinearity reports whether the rate's slopes change by much between the snapshots, as under a
// diffusivity that depends on the state. DEIM would make such a model unstable.
func (j *job) stiffNonlinearity(snapshots []reduce.Sample) bool {
	n := len(j.scaled.Initial)
	_, entries := graph.Jacobian(graph.Spread(j.scaled.Rate, n), n)
	if !entries.Uses(graph.UsesState) {
		return false
	}
	control := j.trainingControls()[1]
	first := graph.Eval(entries, snapshots[0].X, 0, control)
	return slices.ContainsFunc(scale.Thin(snapshots, 4)[1:], func(s reduce.Sample) bool {
		return floats.Distance(graph.Eval(entries, s.X, 0, control), first, math.Inf(1))*j.model.Horizon > stiffCoupling
	})
}

// enriched returns a basis that also holds the full model's states and costates along a control. With both in the
// basis, the error of a Galerkin model's cost is the product of theirs.
func (j *job) enriched(ctx context.Context, old *basis, c *refine.Comparison, tail float64, galerkin bool) (*basis, error) {
	const oldWeight = 0.1
	var states []reduce.Sample
	for _, step := range c.Replayed.Steps {
		for i, node := range radau.Nodes {
			states = append(states, reduce.Sample{X: step.Stage(i), Time: step.Begin + node*step.Length()})
		}
	}
	b := &basis{enrichment: scale.Thin(states, maxSnapshots), tail: tail, galerkin: galerkin || old.galerkin}
	b.samples = slices.Concat(scale.Thin(old.samples, maxSnapshots), b.enrichment)
	columns := slices.Concat(
		normalised(1, j.blocks.split(vectors(b.enrichment))),
		normalised(1, j.blocks.split(c.Costates)),
		normalised(oldWeight, old.history),
	)
	return b, j.reduce(ctx, b, columns, maxRank)
}

func vectors(samples []reduce.Sample) (list [][]float64) {
	for _, sample := range samples {
		list = append(list, sample.X)
	}
	return list
}

func scaledBy(factor float64, x []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(x)), factor, x)
}

// normalised returns multiples of the columns whose Frobenius norm is the given one.
func normalised(norm float64, columns [][]float64) (scaled [][]float64) {
	total := 0.0
	for _, column := range columns {
		total = math.Hypot(total, floats.Norm(column, 2))
	}
	for _, column := range columns {
		if total > 0 {
			scaled = append(scaled, scaledBy(norm/total, column))
		}
	}
	return scaled
}

// reduce completes a basis from the columns, with at most so many modes.
func (j *job) reduce(ctx context.Context, b *basis, columns [][]float64, most int) error {
	n := len(j.scaled.Initial)
	if !slices.ContainsFunc(columns, func(column []float64) bool { return floats.Norm(column, 2) > 0 }) { // nothing moves
		columns = j.blocks.split([][]float64{slices.Repeat([]float64{1}, n)})
	}
	spectrum, err := pod.POD(ctx, columns, j.Threads)
	if err != nil {
		return err
	}
	rankFor := func(tail float64) int {
		rank := 1
		for rank < len(spectrum.Values) && spectrum.Tail(rank) > tail*spectrum.Tail(0) {
			rank++
		}
		return rank
	}
	shapes := min(rankFor(b.tail), max(most/j.blocks.copies(), 1))
	kept := spectrum.Modes(min(max(shapes, rankFor(b.tail/30)), 2*shapes+4))
	for i := range kept.RawMatrix().Cols {
		b.history = append(b.history, scaledBy(spectrum.Values[i], mat.Col(nil, i, kept)))
	}
	b.modes = j.blocks.modes(kept, shapes, n)
	if 3*b.rank() > 2*n {
		*b = basis{system: j.scaled.System()}
		return nil
	}
	return j.assembleBasis(ctx, b)
}

// assembleBasis gives a basis with modes and samples its operators and its system.
func (j *job) assembleBasis(ctx context.Context, b *basis) (err error) {
	o := reduce.Options{Method: "qr", Energy: 1 - b.tail/30, Threads: j.Threads}
	if b.galerkin || len(j.scaled.Initial) < 8*b.rank() {
		o.Method = "off"
	}
	if b.operators, err = reduce.Project(ctx, j.scaled, b.modes, b.samples, j.trainingControls(), o); err != nil {
		return err
	}
	b.system, _, err = reduce.Assemble(j.scaled, b.modes, b.operators)
	return err
}

// trainingControls returns the two controls under which DEIM sees a term that depends on them.
func (j *job) trainingControls() [][]float64 {
	low, high := make([]float64, len(j.model.Controls)), make([]float64, len(j.model.Controls))
	for i, c := range j.model.Controls {
		centre, amplitude := min(max(0, c.Low), c.High), 1.0
		if j.controls.Centres != nil {
			centre, amplitude = j.controls.Centres[i], j.controls.Amplitudes[i]
		} else if !math.IsInf(c.High-c.Low, 0) {
			amplitude = c.High - c.Low
		}
		low[i] = max(centre-amplitude, c.Low)
		high[i] = min(centre+amplitude, c.High)
	}
	return [][]float64{low, high}
}
