package optimum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// Region is the set of initial states Initial + sum of a_i Spreads[i], with |a_i| <= 1.
type Region struct {
	// Spreads are vectors of the model's unknowns.
	Spreads [][]float64
	// Accuracy bounds the closed loop's cost over the optimum, relative to the optimum.
	Accuracy float64
	// Known are optima of the same problem, from an earlier Result or Checkpoint. Those in the region are taken over.
	Known []Sample
	// Checkpoint, if set, is given the samples so far.
	Checkpoint func([]Sample)
}

// Sample is an optimal control from some unknowns at its first time, in the model's units. Listed controls are relaxed.
type Sample struct {
	State []float64
	refine.Schedule
}

// Check is what a law's closed loop did on the full model, from states that it was not built from.
type Check struct {
	// Samples counts the optima that the law was built from, and Checked the initial states that it was tried on.
	Samples, Checked int
	// The excesses are the closed loop's cost over the optimum, relative to the optimum. Disturbed is the worst after
	// a disturbance at a later time.
	Median, Worst, Disturbed float64
	// Violation is the worst of any constraint, in its own units. A later disturbance may force one, so it doesn't count.
	Violation float64
	// Shortfall says why the accuracy was not reached. It is empty if it was.
	Shortfall string
	Notes     []string
}

// region builds the law of a Region.
type region struct {
	*sampler
	// spreads are in the scaled model's units, and projected in the last basis's coordinates.
	spreads, projected [][]float64
	random             *rand.Rand
	// paths are the samples, the optimal path first.
	paths []*path
	// several says that optima were seen in more than one basin.
	several bool
	// reduction is the relative error that the basis was last seen to cause.
	reduction float64
	// failed counts the initial states from which no optimum was found.
	failed int
}

// draw is a state to solve from, at a time that is the end of an interval.
type draw struct {
	start       []float64
	time, spent float64
	later       bool
	// known, unless nil, is the sample's control.
	known *refine.Schedule
}

// sampleShare is the share of the law's accuracy that each sample is solved to.
const sampleShare = 0.1

func (j *job) addRegionLaw(ctx context.Context, result *Result) error {
	if j.model.MinHorizon > 0 {
		return errors.New("each state has a final time of its own")
	}
	nominal := j.winner
	if j.switched != nil {
		nominal = j.switched.relaxedBest
	}
	r := &region{sampler: newSampler(nominal, sampleShare*j.Region.Accuracy), random: rand.New(rand.NewPCG(1, 2))}
	r.rounding = max(r.rounding, 10*r.accuracy)
	r.several = len(result.Minima) > 1 && j.switched == nil
	for _, spread := range j.Region.Spreads {
		r.spreads = append(r.spreads, floats.DivTo(make([]float64, len(spread)), spread, j.units))
	}
	j.tell("law", math.Inf(1))
	if err := r.prepare(ctx, nominal.last); err != nil {
		return err
	}
	for _, spread := range r.spreads {
		r.projected = append(r.projected, r.basis.project(spread))
	}
	for _, next := range []func() []draw{r.knownDraws, r.firstDraws, r.cheapestDraw, r.cheapestDraw, r.cheapestDraw} {
		found, err := r.solveAll(ctx, next())
		if err != nil {
			return err
		}
		r.adopt(found)
	}
	a, check, err := r.improve(ctx)
	if a == nil {
		return err
	}
	if err != nil && check.Shortfall != "" {
		check.Shortfall = fmt.Sprintf("the worst excess was %.2g when the time limit was reached", check.Worst)
	}
	result.Law = a.Law
	result.Check = check
	result.Samples = r.samples()
	return nil
}

// at returns the scaled state with the given coefficients.
func (r *region) at(coefficients []float64) []float64 { return combination(r.spreads, coefficients) }

func combination(vectors [][]float64, coefficients []float64) []float64 {
	sum := make([]float64, len(vectors[0]))
	for i, a := range coefficients {
		floats.AddScaled(sum, a, vectors[i])
	}
	return sum
}

// uniform returns random coefficients.
func (r *region) uniform() []float64 {
	coefficients := make([]float64, len(r.spreads))
	for i := range coefficients {
		coefficients[i] = 2*r.random.Float64() - 1
	}
	return coefficients
}

// outer returns random coefficients of which about half lie on the region's boundary, where a law is worst.
func (r *region) outer() []float64 {
	coefficients := r.uniform()
	for i, a := range coefficients {
		coefficients[i] = min(max(2*a, -1), 1)
		if math.Abs(coefficients[i]) == 1 {
			coefficients[i] *= 1 - 0.02*r.random.Float64() // a corner may be a sample already
		}
	}
	return coefficients
}

// doubtful returns those of some random coefficients at which the two nearest samples disagree most on the value.
func (r *region) doubtful() (worst []float64) {
	const candidates = 30
	starts := r.starts()
	most := math.Inf(-1)
	for i := range candidates {
		coefficients := r.uniform()
		if i%2 == 1 {
			coefficients = r.outer()
		}
		z := combination(r.projected, coefficients)
		nearest := nearestAnchor(starts, z)
		second := nearestAnchor(slices.DeleteFunc(slices.Clone(starts), func(a *refine.Anchor) bool { return a == nearest }), z)
		value := nearest.ValueAt(z)
		doubt := math.Abs(cmp.Or(second, nearest).ValueAt(z)-value) / max(math.Abs(value), r.least)
		if !(doubt <= most) {
			worst = coefficients
			most = doubt
		}
	}
	return worst
}

// corner returns the coefficients whose signs are the bits of a number.
func (r *region) corner(bits int) []float64 {
	coefficients := make([]float64, len(r.spreads))
	for i := range coefficients {
		coefficients[i] = float64(1 - 2*(bits>>i&1))
	}
	return coefficients
}

// firstDraws returns states that fill the region evenly: each is the farthest of many from all before it.
func (r *region) firstDraws() (draws []draw) {
	const candidates = 1000
	var pool [][]float64
	for bits := range 1 << len(r.spreads) {
		pool = append(pool, r.corner(bits))
	}
	for range candidates {
		pool = append(pool, r.outer(), r.uniform())
	}
	points := make([][]float64, len(pool))
	for k, coefficients := range pool {
		points[k] = combination(r.projected, coefficients)
	}
	distances := slices.Repeat([]float64{math.Inf(1)}, len(pool))
	cover := func(z []float64) {
		for k, point := range points {
			distances[k] = min(distances[k], floats.Distance(point, z, 2))
		}
	}
	wanted := min(1+4*len(r.spreads), 24)
	if r.basis.modes == nil {
		wanted = min(1+4*len(r.spreads)*len(r.spreads), 48)
	}
	for _, start := range r.starts() {
		cover(start.Point)
	}
	// Known samples count only as far as they fill the region: its rim may be new.
	for len(draws) < wanted && (len(draws)+len(r.paths) < wanted+4 || slices.Max(distances) > 0.5*floats.Norm(points[0], 2)) {
		k := floats.MaxIdx(distances)
		draws = append(draws, draw{start: r.at(pool[k])})
		cover(points[k])
	}
	return draws
}

// cheapestDraw returns the initial state at which the cheapest sample's Taylor polynomial is least, if that is far
// cheaper still. Where the cost nearly vanishes, a small error of the control is a large relative excess.
func (r *region) cheapestDraw() []draw {
	const sweeps, cheaper = 50, 0.3
	cheapest := slices.MinFunc(r.starts(), func(a, b *refine.Anchor) int { return cmp.Compare(a.Value, b.Value) })
	coefficients := make([]float64, len(r.spreads))
	valueAt := func(i int, a float64) float64 {
		coefficients[i] = a
		return cheapest.ValueAt(combination(r.projected, coefficients))
	}
	least := cheapest.Value
	for k := range sweeps * len(coefficients) {
		i := k % len(coefficients)
		below, middle, above := valueAt(i, -1), valueAt(i, 0), valueAt(i, 1)
		vertex := (below - above) / 2 / max(below-2*middle+above, math.SmallestNonzeroFloat64)
		least = valueAt(i, min(max(vertex, -1), 1))
	}
	if cheapest.Value < 1e-3*r.least || least > cheaper*cheapest.Value {
		return nil
	}
	return []draw{{start: r.at(coefficients)}}
}

// starts returns the samples' anchors at time 0.
func (r *region) starts() (starts []*refine.Anchor) {
	for _, p := range r.paths {
		if p.begin() == 0 {
			starts = append(starts, &p.anchors[0])
		}
	}
	return starts
}

// laterShare is the size of a later disturbance, relative to the region.
const laterShare = 0.5

// freshDraws returns so many random initial states, and a third as many states that a disturbance has moved off a sample.
func (r *region) freshDraws(initial int) (draws []draw) {
	for i := range initial {
		coefficients := r.uniform()
		switch i % 3 {
		case 1:
			coefficients = r.outer()
		case 2:
			coefficients = r.doubtful()
		}
		draws = append(draws, draw{start: r.at(coefficients)})
	}
	whole := slices.DeleteFunc(slices.Clone(r.paths), func(p *path) bool { return p.begin() > 0 })
	for range initial / 3 {
		p := whole[r.random.IntN(len(whole))]
		time := (0.05 + 0.7*r.random.Float64()) * r.model.Horizon
		if r.endless {
			time /= 3
		}
		k := slices.IndexFunc(p.anchors[1:], func(a refine.Anchor) bool { return a.Time > time })
		anchor := &p.anchors[k]
		d := draw{start: r.at(scaledBy(laterShare, r.uniform())), later: true}
		floats.Add(d.start, r.basis.lift(anchor.Point))
		d.spent = p.trajectory.Cost - anchor.Value*math.Exp(-r.model.Discount*anchor.Time)
		if !r.endless {
			d.time = anchor.Time
		}
		draws = append(draws, d)
	}
	return draws
}

// improve adds samples where the closed loop is worst, until it is good enough on fresh ones or stops getting better.
// With an error, it returns the last law that was checked on the full model, if there is one.
func (r *region) improve(ctx context.Context) (checked *assembly, lastCheck *Check, _ error) {
	const maxRounds, maxPulsedRounds, patience, maxPaths = 20, 3, 4, 400
	fresh := 18
	if r.basis.modes == nil && len(r.outputs.Constraints) == 0 { // an optimum is cheap
		fresh = 60
	}
	least := math.Inf(1)
	idle := 0
	for round := 1; ; round++ {
		if r.Region.Checkpoint != nil {
			r.Region.Checkpoint(r.samples())
		}
		var basins []int32
		if r.several {
			basins = r.basins()
		}
		a := r.assemble(r.paths, basins)
		if a.relaxed {
			a.choosePulses(ctx, r.paths[:min(len(r.paths), 5)])
		}
		draws := r.freshDraws(fresh)
		optima, err := r.solveAll(ctx, draws)
		if err != nil {
			return checked, lastCheck, err
		}
		trials, err := r.try(ctx, a, draws, optima, r.basis.modes == nil)
		if err != nil {
			return checked, lastCheck, err
		}
		misfit := r.misfit(trials)
		idle++
		if misfit < 0.8*least {
			least = misfit
			idle = 0
		}
		// No sample lowers what the pulses of a listed control cost.
		last := round == maxRounds || a.relaxed && (round == maxPulsedRounds || !r.switchesFreely()) || idle == patience || len(r.paths) > maxPaths
		if r.basis.modes != nil && (misfit <= 1 || last) {
			if trials, err = r.try(ctx, a, draws, optima, true); err != nil {
				return checked, lastCheck, err
			}
			misfit = r.misfit(trials)
		}
		if (last || misfit <= 1) && a.relaxed && !r.switchesFreely() {
			if trials, err = r.againstSequences(ctx, trials); err != nil {
				return checked, lastCheck, err
			}
		}
		check := r.summarise(trials)
		r.tell("law", check.Worst)
		if last || misfit <= 1 || r.basis.modes == nil {
			r.outline(a, optima)
			checked = a
			lastCheck = check
		}
		if last || misfit <= 1 {
			return checked, lastCheck, nil
		}
		r.adopt(r.worst(trials))
		if round == 1 && misfit > 2 { // the law is hard to fit, so a few trials may miss its worst place
			fresh *= 2
		}
	}
}

// The shares of the law's accuracy that the worst and the median excess aim at. Unseen states may be worse than a few fresh ones.
const worstAim, medianAim = 0.4, 0.05

// misfit returns the factor by which the trials miss the aims.
func (r *region) misfit(trials []trial) float64 {
	check := r.summarise(trials)
	excess := max(check.Worst/worstAim, check.Median/medianAim) / r.Region.Accuracy
	// A disturbance next to a constraint has no bound on its excess, so more samples would not end the search.
	if len(r.outputs.Constraints) == 0 {
		excess = max(excess, check.Disturbed/r.Region.Accuracy)
	}
	for _, t := range trials {
		excess = max(excess, t.breach)
	}
	return excess
}

// worst returns the optima of the trials that miss the aims most.
func (r *region) worst(trials []trial) (optima []optima) {
	badness := func(t trial) float64 { return max(t.excess/r.Region.Accuracy, t.breach) }
	slices.SortStableFunc(trials, func(a, b trial) int { return cmp.Compare(badness(b), badness(a)) })
	for _, t := range trials[:(len(trials)+1)/2] {
		if badness(t) > medianAim {
			optima = append(optima, t.optima)
		}
	}
	return optima
}

func (r *region) summarise(trials []trial) *Check {
	check := &Check{Samples: len(r.paths)}
	var excesses []float64
	lost := 0
	for _, t := range trials {
		lost += count(t.excess == lostExcess)
		if t.later {
			check.Disturbed = max(check.Disturbed, t.excess)
		} else {
			excesses = append(excesses, t.excess)
			check.Violation = max(check.Violation, t.violation)
		}
	}
	slices.Sort(excesses)
	check.Checked = len(excesses)
	if len(excesses) == 0 {
		check.Shortfall = "no optimum was found from any state that the law was to be checked on; narrow the spreads"
		return check
	}
	check.Median = stat.Quantile(0.5, stat.Empirical, excesses, nil)
	check.Worst = excesses[len(excesses)-1]
	switch {
	case lost > 0:
		check.Shortfall = fmt.Sprintf("the closed loop blew up in %d of %d trials; narrow the spreads", lost, len(trials))
	case r.reduction > r.Region.Accuracy/2:
		check.Shortfall = fmt.Sprintf("no basis covers the region: the optima that the law is compared with may err by %.1e; narrow the spreads", r.reduction)
	case check.Worst > r.Region.Accuracy && r.switched != nil && !r.switchesFreely():
		check.Shortfall = fmt.Sprintf("the worst excess is %.2g: a law has no memory of its switches, so it pulses regularly where the optimum times each", check.Worst)
	case check.Worst > r.Region.Accuracy:
		check.Shortfall = fmt.Sprintf("the worst excess is %.2g, and more samples did not lower it; narrow the spreads, or raise --law-accuracy", check.Worst)
	}
	if r.failed > 0 {
		check.Notes = append(check.Notes, fmt.Sprintf("from %d initial states of the region no control was found that meets the constraints; the law's check leaves them out", r.failed))
	}
	if check.Disturbed > r.Region.Accuracy {
		check.Notes = append(check.Notes, fmt.Sprintf("after a later disturbance, the law's worst excess is %.2g", check.Disturbed))
	}
	if slices.ContainsFunc(trials, func(t trial) bool { return t.breach > 1 }) {
		check.Notes = append(check.Notes, fmt.Sprintf("the law's closed loop violates a constraint by up to %.3g; tighten the constraint by that much if it must hold", check.Violation))
	}
	return check
}

// samples returns the paths as they are kept for later solves.
func (r *region) samples() (samples []Sample) {
	for _, p := range r.paths[1:] {
		schedule := p.trajectory.Schedule()
		if r.switched == nil {
			schedule = r.unscaled(schedule)
		}
		samples = append(samples, Sample{r.units.Unscaled(r.model, p.start), schedule})
	}
	return samples
}

// knownDraws returns the known samples that the basis holds, and that start no farther out than the region reaches.
func (r *region) knownDraws() (draws []draw) {
	const missed = 0.02
	frame, reach := r.frame()
	for _, known := range r.Region.Known {
		start := r.units.Scaled(r.model, known.State)
		z := r.basis.project(start)
		outside := floats.Distance(r.basis.lift(z), start, 2) > missed*floats.Norm(start, 2)
		for side, row := range frame {
			outside = outside || known.Times[0] == 0 && math.Abs(floats.Dot(row, z)) > 1.01*reach[side]
		}
		if outside || len(known.Controls[0]) != len(r.problem.Controls) {
			continue
		}
		times := r.paths[0].trajectory.Schedule().Times
		k, _ := slices.BinarySearch(times[:len(times)-2], known.Times[0])
		schedule := known.Schedule
		if r.switched == nil {
			schedule = r.scaledSchedule(schedule)
		}
		draws = append(draws, draw{start: start, time: times[k], later: k > 0, known: &schedule})
	}
	return draws
}
