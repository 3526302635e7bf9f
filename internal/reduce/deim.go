package reduce

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
)

// maxSamples bounds the evaluations of a nonlinear term that depends on the controls.
// Past it, the snapshots take turns at the controls.
const maxSamples = 8192

// mean returns the middle control. The snapshots' own are by default the ends of the
// ranges, at which a term such as (1 - u^2)*y^3 would not be seen.
func mean(controls [][]float64) []float64 {
	middle := make([]float64, len(controls[0]))
	for _, u := range controls {
		floats.AddScaled(middle, 1/float64(len(controls)), u)
	}
	return middle
}

// interpolate prepares the discrete empirical interpolation of the nonlinear terms f (Chaturantabut and Sorensen,
// Nonlinear model reduction via discrete empirical interpolation, SIAM J. Sci. Comput. 32, 2010):
//
//	W f is about W Phi (P' Phi)^-1 P' f,
//
// where Phi holds the leading modes of f at the snapshots, and P' picks a row for each. It adds those points and
// the lift W Phi (P' Phi)^-1. Terms that vanish at every snapshot have no modes, and are left to plain POD.
func (ops *Operators) interpolate(ctx context.Context, s *space, rest *graph.Node, snapshots []Sample, controls [][]float64, o Options) error {
	if len(snapshots) == 0 {
		return nil
	}
	each := 1
	if rest.Uses(graph.UsesControl) {
		controls = append(slices.Clone(controls), mean(controls))
		each = min(len(controls), max(1, maxSamples/len(snapshots)))
	}
	sample := func(i int) []float64 {
		return graph.Eval(rest, snapshots[i/each].X, snapshots[i/each].Time, controls[i%len(controls)])
	}
	spectrum, err := pod.Decompose(ctx, each*len(snapshots), sample, pod.Resources{Threads: o.Threads, MaxMemory: o.MaxMemory, Held: 2 * s.size * s.rank})
	if err != nil || len(spectrum.Values) == 0 {
		return err
	}
	count := o.Rank
	if count == 0 {
		count = max(s.rank, spectrum.Rank(o.Energy, o.Squares))
	}
	count = min(count, len(spectrum.Values))
	// Beside the spectrum and the space, the modes are held twice while the points are chosen.
	if err := pod.Fit(fmt.Sprintf("choosing %d points among %d", count, s.size), s.size*(len(spectrum.Values)+2*s.rank+2*count), o.MaxMemory); err != nil {
		return err
	}
	modes := spectrum.Modes(count)
	points, constant, err := pod.Points(modes, o.Method == "greedy")
	if err != nil {
		return err
	}
	sampled := mat.NewDense(count, count, nil)
	for k, at := range points {
		sampled.SetRow(k, modes.RawRowView(int(at)))
	}
	var inverse, lift mat.Dense
	if err := inverse.Inverse(sampled); err != nil {
		return err
	}
	lift.Product(mat.NewDense(s.size, s.rank, s.test).T(), modes, &inverse)
	ops.Nonlinear = "deim"
	ops.Points = points
	ops.Constant = constant
	ops.DEIMModes = modes
	ops.Terms = append(ops.Terms, Term{Kind: "lift", Factor: "1", Shape: []int{s.rank, count}, Data: mat.DenseCopyOf(&lift).RawMatrix().Data})
	return nil
}
