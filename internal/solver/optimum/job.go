package optimum

import (
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/search"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// job is one call of Solve.
type job struct {
	Options
	// model is in the user's units, and scaled has its states in units.
	model, scaled *model.Model
	units         scale.States
	controls      scale.Controls
	outputs       scale.Outputs
	convex        bool
	// basis is the first that Newton's method works on.
	basis  *basis
	blocks blocks
	search *search.Search
	// earlierRefinement, unless nil, waits for that of the Start or of the Earlier answer.
	earlierRefinement func() *refinement
	// others are the local minima that lost.
	others []*refinement
	// winner has found the answer. switched is nil without listed controls.
	winner   *refinement
	switched *switching
	// endless says that the horizon stands for an infinite one. tail closes it, and may be nil.
	endless bool
	tail    *tail
	// shorter, unless nil, has solved another horizon well enough to take the place of a search.
	shorter *job
}

// maxUnreduced is the number of unknowns up to which a reduction can't pay.
const maxUnreduced = 30

// Reducible reports whether a model is large enough for snapshots and a basis to pay.
func Reducible(m *model.Model) bool { return len(m.Initial) > maxUnreduced }

// SnapshotsDependOnCost reports whether Snapshots needs the cost and the constraints, to find the size of an unbounded control.
func SnapshotsDependOnCost(m *model.Model) bool { return !scale.Bounded(m) }

// Snapshots is the offline stage: it returns the initial state and some tens of states that the controls lead to.
func Snapshots(ctx context.Context, m *model.Model, threads int) ([]reduce.Sample, error) {
	if m.Endless() {
		return nil, usage.Errorf("an infinite horizon has no offline stage, since the solve finds its basis as the horizon grows; run `hjbdb solve`")
	}
	if err := fitModel(m, 0); err != nil {
		return nil, err
	}
	if !SnapshotsDependOnCost(m) {
		return scale.Snapshots(ctx, m, scale.Ranges(m), threads)
	}
	controls, err := scale.MeasureControls(ctx, m)
	if err != nil {
		return nil, err
	}
	return scale.Snapshots(ctx, m, controls, threads)
}

func (j *job) tell(stage string, err float64) {
	if j.Progress != nil {
		j.Progress(stage, err)
	}
}

// solve returns the best refinement so far, which may be nil, even with an error.
func (j *job) solve(ctx context.Context) (*refinement, error) {
	if err := fitModel(j.model, len(j.Snapshots)); err != nil {
		return nil, err
	}
	j.tell("scale", math.Inf(1))
	if err := j.scale(ctx); err != nil {
		return nil, err
	}
	if j.shorter != nil {
		return j.extend(ctx)
	}
	if j.Earlier.hasPath() && j.Start == nil && !hasListed(j.model) {
		beside, cancel := context.WithCancel(ctx)
		j.earlierRefinement = j.startEarlier(beside)
		defer j.earlierRefinement()
		defer cancel()
	}
	j.tell("search", math.Inf(1))
	routes, err := j.grow(ctx)
	if err != nil {
		return nil, err
	}
	if hasListed(j.model) {
		return j.solveSwitched(ctx, routes)
	}
	stated := j.formulation(nil)
	if j.Start != nil {
		return j.resume(ctx, stated, routes)
	}
	return j.best(ctx, j.starts(stated, routes), j.Accuracy)
}

// scale finds the units, and the first basis.
func (j *job) scale(ctx context.Context) error {
	m := j.model
	j.convex = isConvex(m)
	snapshots, err := j.takeSnapshots(ctx)
	if err != nil {
		return err
	}
	snapshots = append([]reduce.Sample{{X: m.Initial}}, scale.Thin(snapshots, maxSnapshots)...)
	if j.Earlier != nil {
		j.units = j.Earlier.Space.Units
	} else {
		j.units = scale.MeasureStates(m, snapshots)
	}
	j.scaled = j.units.Apply(m)
	for i, snapshot := range snapshots {
		snapshots[i].X = j.units.Scaled(m, snapshot.X)
	}
	j.basis = &basis{system: j.scaled.System()}
	if Reducible(m) {
		j.blocks = blocksOf(j.scaled, j.trainingControls()[1])
		j.basis, err = j.firstBasis(ctx, snapshots)
		if err != nil {
			return err
		}
	}
	if j.controls.Centres == nil {
		j.controls, err = scale.MeasureControls(ctx, scale.WithSystem(m, j.basis.system))
		if err != nil {
			return err
		}
	}
	j.outputs = scale.MeasureOutputs(j.scaled, snapshots, j.controls)
	return nil
}

// takeSnapshots returns the given snapshots of a large model, or else new ones. It sets the controls' sizes if it needs them.
func (j *job) takeSnapshots(ctx context.Context) (snapshots []reduce.Sample, err error) {
	m := j.model
	switch {
	case Reducible(m) && j.Snapshots != nil:
		return j.Snapshots, nil
	case Reducible(m) && !SnapshotsDependOnCost(m):
		return scale.Snapshots(ctx, m, scale.Ranges(m), j.Threads)
	}
	j.controls, err = scale.MeasureControls(ctx, m)
	if err != nil {
		return nil, err
	}
	return scale.Snapshots(ctx, m, j.controls, j.Threads)
}

// isConvex reports whether a model is provably convex, so that a local minimum is the global one.
func isConvex(m *model.Model) bool {
	for _, c := range slices.Concat(m.Path, m.Terminal) {
		if !graph.Convex(c.Excess) || c.Equality && !graph.Affine(c.Excess) {
			return false
		}
	}
	return !hasListed(m) && m.MinHorizon == 0 && graph.Affine(m.Rate) && graph.Convex(m.Running) && graph.Convex(m.Final)
}

// grow searches, and returns the routes with their states in the first basis.
func (j *job) grow(ctx context.Context) (routes []search.Route, err error) {
	o := search.Options{Controls: j.controls, SamplingTime: j.SamplingTime, Routes: 6, Threads: j.Threads, MaxMemory: j.MaxMemory}
	switch {
	case j.convex:
		o.Routes = 1
	case Reducible(j.model):
		o.Routes = 3
	}
	space, system := search.Space{Units: j.units, Outputs: j.outputs}, j.scaled.System()
	if !j.Full {
		space.Modes, space.Operators, system = j.basis.modes, j.basis.operators, j.basis.system
	}
	if j.search, routes, err = search.Grow(ctx, j.model, space, system, o); err != nil {
		return nil, err
	}
	for _, route := range routes {
		for k := 0; k < len(route.States) && j.Full; k++ {
			route.States[k] = j.basis.project(route.States[k])
		}
	}
	if len(routes) > 0 {
		j.moderateCost(routes[0])
	}
	return routes, nil
}

// moderateCost keeps the cost's scale near its variation along a good route. That of the probes may be far larger,
// and would then make a real cost pass for 0.
func (j *job) moderateCost(route search.Route) {
	const slack, most = 100, 12
	var samples []reduce.Sample
	for k, state := range route.States {
		samples = append(samples, reduce.Sample{X: state, Time: route.Times[k]})
	}
	samples = scale.Thin(samples, most)
	for k := range samples {
		samples[k].X = j.basis.lift(samples[k].X)
	}
	j.outputs.Cost = min(j.outputs.Cost, slack*scale.MeasureOutputs(j.scaled, samples, j.controls).Cost)
}

// formulation states a system, full or reduced, as the refinement takes it.
type formulation func(*model.System) *refine.Problem

// formulation scales the controls and the constraints, and then applies the change, unless that is nil.
func (j *job) formulation(change func(*model.System) *model.System) formulation {
	return func(system *model.System) *refine.Problem {
		system = j.controls.Apply(j.outputs.Apply(system))
		if change != nil {
			system = change(system)
		}
		p := refine.ProblemOf(j.model, system)
		p.SamplingTime = j.SamplingTime
		return p
	}
}

// feasibility returns the violation that a scaled constraint may have: 1e-5 of its variation, and if that is within
// reach, at most 2e-5 in its own units.
func (j *job) feasibility() float64 {
	tolerance := 1e-5
	for _, size := range j.outputs.Constraints {
		tolerance = min(tolerance, 2e-5/size)
	}
	return max(tolerance, 1e-8)
}

// floor returns the size below which a cost counts as 0.
func (j *job) floor() float64 { return 1e-11 * j.outputs.Cost }
