package optimum

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/stochastic"
)

// cloudTimes is the number of equal steps at whose ends a cloud has states.
const cloudTimes = 4 * stochastic.Epochs

// sighting is where a closed loop goes, in the coordinates of a basis.
type sighting struct {
	basis *basis
	cloud stochastic.Cloud
	// controls holds the control at each of the cloud's states.
	controls [][][]float64
}

func newSighting(b *basis) *sighting {
	return &sighting{basis: b, cloud: make(stochastic.Cloud, cloudTimes+1), controls: make([][][]float64, cloudTimes+1)}
}

// add enters a path, which has a state and a control for each of the cloud's times.
func (s *sighting) add(states, controls [][]float64) {
	for n := range s.cloud {
		s.cloud[n] = append(s.cloud[n], states[n])
		s.controls[n] = append(s.controls[n], controls[n])
	}
}

// references returns the median state, as lift gives it, and the median control in the middle of each epoch.
func (s *sighting) references(lift func([]float64) []float64) (list []stochastic.Reference) {
	for epoch := range stochastic.Epochs {
		n := (2*epoch + 1) * cloudTimes / (2 * stochastic.Epochs)
		list = append(list, stochastic.Reference{State: lift(quantiles(s.cloud[n], 0.5)), Control: quantiles(s.controls[n], 0.5)})
	}
	return list
}

// quantiles returns that of each element of some vectors.
func quantiles(vectors [][]float64, share float64) []float64 {
	result := make([]float64, len(vectors[0]))
	column := make([]float64, len(vectors))
	for i := range result {
		for k, vector := range vectors {
			column[k] = vector[i]
		}
		slices.Sort(column)
		result[i] = column[int(share*float64(len(column)))]
	}
	return result
}

// rows returns the modes as rows, or an empty matrix if there are none.
func (b *basis) rows() dense.Matrix {
	if b.modes == nil {
		return dense.Matrix{}
	}
	raw := mat.DenseCopyOf(b.modes.T()).RawMatrix()
	return dense.Wrap(raw.Rows, raw.Cols, raw.Data)
}

func (j *noisyJob) firstAmplitudes() []float64 {
	amplitudes := slices.Clone(j.controls.Amplitudes)
	for i, a := range amplitudes {
		if a == 0 { // the control is fixed
			amplitudes[i] = 1
		}
	}
	return amplitudes
}

// explore returns where the best law goes or, before there is one, the search tree's policy.
func (j *noisyJob) explore(ctx context.Context, e effort) (*sighting, error) {
	// The paths take about so many steps of one unknown.
	const work, fewest, most = 4e7, 64, 512
	const farthest = 10
	if j.best == nil {
		return j.followTree(math.Ldexp(farthest, -e.caution))
	}
	b := j.best.basis
	if Reducible(j.model) {
		var err error
		if b, err = j.basisOfLoop(ctx, e.tail); err != nil {
			return nil, err
		}
	}
	count := int(min(max(work/float64(len(j.scaled.Initial)*j.best.problem.Mesh.Steps()), fewest), most))
	paths, err := j.wander(ctx, count, b.project)
	if err != nil {
		return nil, err
	}
	seen := newSighting(b)
	for _, p := range paths {
		seen.add(p.states, p.controls)
	}
	controls := slices.Concat(seen.controls...)
	low := quantiles(controls, 0.05)
	for i, high := range quantiles(controls, 0.95) {
		if high > low[i] {
			j.amplitudes[i] = (high - low[i]) / 2
		}
	}
	return seen, nil
}

// followTree samples the search tree's policy. Where that fails to hold an unstable system, the states are kept within so
// many units of the start.
func (j *noisyJob) followTree(farthest float64) (*sighting, error) {
	const samples = 256
	s := j.search
	if s.Tree == nil {
		return nil, errors.Join(stochastic.ErrBreakdown, s.Failure)
	}
	seen := newSighting(j.basis)
	random := rand.New(rand.NewPCG(1, 1))
	for range samples {
		route := s.Sample(random)
		var states, controls [][]float64
		for n := range cloudTimes + 1 {
			z := route.StateAt(j.model.Horizon * float64(n) / cloudTimes)
			if j.Full {
				z = j.basis.project(z)
			}
			states = append(states, scaledBy(farthest/max(floats.Norm(z, 2), farthest), z))
			controls = append(controls, route.Controls[min(n*s.Steps/cloudTimes, s.Steps-1)])
		}
		seen.add(states, controls)
	}
	return seen, nil
}

// basisOfLoop returns a basis that holds the states of the best law's closed loop.
func (j *noisyJob) basisOfLoop(ctx context.Context, tail float64) (*basis, error) {
	const samples, oldWeight = 16, 0.05
	paths, err := j.wander(ctx, samples, slices.Clone)
	if err != nil {
		return nil, err
	}
	b := &basis{tail: tail, galerkin: j.best.basis.galerkin}
	for _, p := range paths {
		for n, x := range p.states {
			b.samples = append(b.samples, reduce.Sample{X: x, Time: j.model.Horizon * float64(n) / cloudTimes})
		}
	}
	b.samples = scale.Thin(b.samples, 2*maxSnapshots)
	columns := slices.Concat(normalised(1, j.blocks.split(vectors(b.samples))), normalised(oldWeight, j.basis.history))
	return b, j.reduce(ctx, b, columns, maxNoisyRank)
}

// wandering is a sample of a disturbed closed loop, at the times of a cloud.
type wandering struct{ states, controls [][]float64 }

// wander returns paths of the full model under the best law, with their states as keep returns them. To reach
// a little beyond the closed loop, the noise is up to half as loud again, and every second path has its controls pushed
// at random in each epoch.
func (j *noisyJob) wander(ctx context.Context, count int, keep func([]float64) []float64) ([]wandering, error) {
	const seed, push = 1, 0.3
	mesh := j.best.problem.Mesh
	paths := make([]wandering, count)
	newPolicy := func() stochastic.Policy {
		e := law.NewEvaluator(j.best.law)
		source := rand.NewPCG(0, 0)
		random := rand.New(source)
		return func(p *stochastic.Point) {
			e.Control(p.Time, p.State, p.Control)
			share := p.Time / j.model.Horizon
			path := &paths[p.Sample]
			if share*cloudTimes > float64(len(path.states))-1e-6 {
				path.states = append(path.states, keep(slices.Clone(p.State)))
				path.controls = append(path.controls, slices.Clone(p.Control))
			}
			source.Seed(uint64(p.Sample), uint64(share*stochastic.Epochs))
			for i, c := range j.model.Controls {
				pushed := p.Control[i] + float64(p.Sample%2)*push*j.amplitudes[i]*random.NormFloat64()
				p.Control[i] = min(max(pushed, c.Low), c.High)
			}
		}
	}
	costs, err := j.best.plant.Run(ctx, stochastic.Trial{
		Mesh: mesh, Samples: count, Seed: seed, NewPolicy: newPolicy, Threads: j.Threads,
		Loudness: func(sample int) float64 { return 1 + float64(sample%3)/4 },
	})
	if costs == nil {
		return nil, err
	}
	paths = slices.DeleteFunc(paths, func(p wandering) bool {
		sum := floats.Sum(p.states[cloudTimes])
		return math.IsNaN(sum) || math.IsInf(sum, 0)
	})
	if 2*len(paths) < count {
		return nil, err
	}
	return paths, nil
}

// trusted returns the controls with their ranges narrowed to some way beyond the values that were seen.
func (j *noisyJob) trusted(seen *sighting, caution int) []model.Control {
	const rare = 0.005
	values := slices.Concat(seen.controls...)
	low := quantiles(values, rare)
	high := quantiles(values, 1-rare)
	middle := quantiles(values, 0.5)
	if j.best == nil { // the tree is too coarse to tell
		middle = j.controls.Centres
	}
	share := math.Ldexp(1, -caution)
	controls := slices.Clone(j.model.Controls)
	for i := range controls {
		c := &controls[i]
		if c.Values == nil {
			margin := max((high[i]-low[i])/2, j.controls.Amplitudes[i]/2)
			c.Low = max(c.Low, middle[i]+share*(low[i]-margin-middle[i]))
			c.High = min(c.High, middle[i]+share*(high[i]+margin-middle[i]))
		}
	}
	return controls
}
