package optimum

import (
	"cmp"
	"context"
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

// sampleShare is the share of the law's accuracy that each sample is solved to.
const sampleShare = 0.1

func (j *job) addRegionLaw(ctx context.Context, result *Result) error {
	nominal := j.winner
	if j.switched != nil && !j.timesSwitches() {
		nominal = j.switched.relaxedBest
	}
	// The known samples were drawn by an earlier solve, and this one's check must not draw them again.
	random := rand.New(rand.NewPCG(1, 2+uint64(len(j.Region.Known))))
	r := &region{sampler: newSampler(nominal, sampleShare*j.Region.Accuracy), random: random}
	r.rounding = max(r.rounding, 10*r.accuracy)
	r.several = len(result.Minima) > 1 && j.switched == nil
	for _, spread := range j.Region.Spreads {
		r.spreads = append(r.spreads, floats.DivTo(make([]float64, len(spread)), spread, j.units))
	}
	j.tell("law", math.Inf(1))
	if j.timesSwitches() {
		return r.addPlans(ctx, result)
	}
	r.hull = j.needsHull(nominal.last)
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
		r.checkpoint()
	}
	a, check, err := r.improve(ctx)
	return result.setRegionLaw(a, check, r.samples(), err)
}

// setRegionLaw takes the last law that was checked. stopped is the error that cut its improvement short, if any, and
// is returned if there is no law.
func (result *Result) setRegionLaw(a *assembly, check *Check, samples []Sample, stopped error) error {
	if a == nil {
		return stopped
	}
	if stopped != nil && check.Shortfall != "" {
		check.Shortfall = fmt.Sprintf("the worst excess was %.2g when the time limit was reached", check.Worst)
	}
	result.Law = a.Law
	result.Check = check
	result.Samples = samples
	return nil
}

// improve adds samples where the closed loop is worst, until it is good enough on fresh ones or stops getting better.
// With an error, it returns the last law that was checked on the full model, if there is one.
func (r *region) improve(ctx context.Context) (checked *assembly, lastCheck *Check, _ error) {
	const maxRounds, maxPulsedRounds, maxPaths = 20, 3, 400
	patience := 4
	if r.hull && !r.stops() { // each sample helps only its own simplices, so the worst trial falls by fits and starts
		patience = 6
	}
	fresh := 18
	if r.basis.modes == nil && !r.heldBack() { // an optimum is cheap
		fresh = 60
	}
	least := math.Inf(1)
	idle := 0
	lean := 0.0
	for round := 1; ; round++ {
		a := r.lawSoFar(ctx, lean)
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
		if a.Hull && r.basis.modes == nil {
			lean, err = r.betterLean(ctx, a, draws, optima, trials)
			if err != nil {
				return checked, lastCheck, err
			}
		}
		r.adopt(r.worst(trials))
		r.checkpoint()
		if round == 1 && misfit > 2 { // the law is hard to fit, so a few trials may miss its worst place
			fresh *= 2
		}
	}
}

// lawSoFar assembles the law of the present samples.
func (r *region) lawSoFar(ctx context.Context, lean float64) *assembly {
	var basins []int32
	if r.several {
		basins = r.basins()
	}
	a := r.assemble(r.paths, basins)
	a.Lean = lean
	if a.relaxed {
		a.choosePulses(ctx, r.paths[:min(len(r.paths), 5)])
	}
	return a
}

// The shares of the law's accuracy that the worst and the median excess aim at. Unseen states may be worse than a few fresh ones.
const worstAim, medianAim = 0.4, 0.05

// misfit returns the factor by which the trials miss the aims.
func (r *region) misfit(trials []trial) float64 {
	check := r.summarise(trials)
	excess := max(check.Worst/worstAim, check.Median/medianAim) / r.Region.Accuracy
	// A disturbance next to a constraint has no bound on its excess, so more samples would not end the search.
	if !r.heldBack() {
		excess = max(excess, check.Disturbed/r.Region.Accuracy)
	}
	return max(excess, worstBreach(trials))
}

// grossBreach is the one beyond which a closed loop may owe its low cost to its violations.
const grossBreach = 4

func worstBreach(trials []trial) (worst float64) {
	for _, t := range trials {
		worst = max(worst, t.breach)
	}
	return worst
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
	case check.Worst > r.Region.Accuracy && r.switched != nil && !r.switchesFreely() && !r.timesSwitches():
		check.Shortfall = fmt.Sprintf("the worst excess is %.2g: a law has no memory of its switches, so it pulses regularly where the optimum times each", check.Worst)
	case check.Worst > r.Region.Accuracy:
		check.Shortfall = fmt.Sprintf("the worst excess is %.2g, and more samples did not lower it; narrow the spreads, or raise --law-accuracy", check.Worst)
	case worstBreach(trials) > grossBreach:
		check.Shortfall = "the closed loop keeps so poorly to the constraints that its cost tells little; narrow the spreads"
	}
	if r.failed > 0 {
		check.Notes = append(check.Notes, fmt.Sprintf("from %d initial states of the region no control was found that meets the constraints; the law's check leaves them out", r.failed))
	}
	if check.Disturbed > r.Region.Accuracy {
		check.Notes = append(check.Notes, fmt.Sprintf("after a later disturbance, the law's worst excess is %.2g", check.Disturbed))
	}
	if worstBreach(trials) > 1 {
		check.Notes = append(check.Notes, fmt.Sprintf("the law's closed loop violates a constraint by up to %.3g; if it must hold, tighten it by that much, or lower --law-accuracy", check.Violation))
	}
	return check
}

func (r *region) checkpoint() {
	if r.Region.Checkpoint != nil {
		r.Region.Checkpoint(r.samples())
	}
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
