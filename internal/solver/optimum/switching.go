package optimum

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/search"
)

// switching solves a problem with listed controls. A sequence of values comes from the tree or from rounding the
// relaxed optimum, and Newton's method then moves the times of its switches.
type switching struct {
	*job
	*relaxation
	stated formulation
	// relaxedBest has found the relaxed optimum, and problem is the stated one on its basis.
	relaxedBest *refinement
	problem     *refine.Problem
	// cuts is the number of equal steps that a sequence starts with, beside its switches.
	cuts int
	// rival, unless nil, is a feasible sequence. One that is plainly worse is then not polished to the end.
	rival *refinement
}

func (j *job) solveSwitched(ctx context.Context, routes []search.Route) (*refinement, error) {
	s := &switching{job: j, stated: j.formulation(nil), cuts: j.search.Steps}
	j.switched = s
	s.relaxation = newRelaxation(s.stated(j.scaled.System()).System)
	f := j.formulation(s.apply)
	p := f(j.basis.system)
	starts := j.constantStarts(f, p)
	for _, route := range routes {
		starts = append(starts, j.newRefinement(f, j.basis, p, p.Lay(s.relaxed(j.scaledSchedule(route.Schedule)), nil, route.StateAt)))
	}
	// Only where switching is free does the relaxed optimum give the error.
	free := j.switchesFreely()
	accuracy := max(j.Accuracy, screening)
	if free {
		accuracy = j.Accuracy / 3
	}
	var err error
	if s.relaxedBest, err = j.best(ctx, starts, accuracy); err != nil {
		return nil, err
	}
	if !s.relaxedBest.feasible() {
		return s.relaxedBest, nil
	}
	j.others = nil
	s.problem = s.stated(s.relaxedBest.last.basis.system)
	if free {
		return s.approach(ctx)
	}
	return s.choose(ctx, routes)
}

// start returns a refinement of a stated schedule, with the states of a trajectory as its guess.
func (s *switching) start(schedule refine.Schedule, like *refinement) *refinement {
	t := like.last.trajectory
	start := s.problem.Lay(s.tidied(schedule), s.evenCuts(schedule.Horizon()), t.StateAt)
	start.Cost = t.Cost
	r := s.newRefinement(s.stated, s.relaxedBest.last.basis, s.problem, start)
	r.rows, r.rounding, r.enrichments = like.rows, like.rounding, like.enrichments
	return r
}

// evenCuts returns the times that divide a horizon into equal steps.
func (s *switching) evenCuts(horizon float64) (cuts []float64) {
	for k := 1; k < s.cuts; k++ {
		cuts = append(cuts, horizon*float64(k)/float64(s.cuts))
	}
	return cuts
}

// rounded returns the relaxed optimum, rounded with a threshold.
func (s *switching) rounded(threshold float64) refine.Schedule {
	tick := threshold / 8
	if s.SamplingTime > 0 {
		tick = s.SamplingTime
	}
	return s.round(s.relaxedBest.last.trajectory.Schedule(), tick, threshold)
}

// maxSwitches bounds those of an answer.
const maxSwitches = 5000

// approach switches ever faster until the cost is within the accuracy of the relaxed optimum.
func (s *switching) approach(ctx context.Context) (best *refinement, err error) {
	infimum := s.relaxedBest.last
	horizon := infimum.trajectory.Horizon()
	for threshold := horizon / 32; threshold > horizon/maxSwitches/4; {
		r := s.start(s.rounded(threshold), s.relaxedBest)
		r, err := s.polish(ctx, r, s.Accuracy/2)
		if err != nil {
			return best, err
		}
		threshold /= 2
		if r == nil || !r.feasible() && best != nil {
			continue
		}
		allowed := s.Accuracy - infimum.errors.Total()
		r.excess = (r.last.cost() - infimum.trajectory.Cost) / infimum.size
		if r.feasible() && r.excess < allowed {
			err = r.converge(ctx, s.Accuracy/3, true)
			r.excess = (r.last.cost() - infimum.cost()) / infimum.size
		}
		// The excess falls with the square of the threshold.
		threshold *= min(max(2*math.Sqrt(max(allowed, 0)/r.excess), 0.5), 1)
		if math.IsNaN(threshold) {
			threshold = 0
		}
		own := r.last.errors
		r.excess = max(max(r.excess, 0)+infimum.errors.Total()-own.Control, 0)
		if best == nil || byMerit(r, best) < 0 || r.priced() {
			best = r
		}
		s.tell("switch", r.excess+own.Total())
		if err != nil || r.priced() && (r.excess+own.Total() <= s.Accuracy || allowed <= 0) {
			return best, err
		}
	}
	if best == nil {
		return nil, s.noControl(errors.New("no sequence of the listed values could be followed"))
	}
	if best.feasible() {
		best.shortfall = fmt.Sprintf("it would take more than %d switches", maxSwitches)
	}
	return best, nil
}

// polish optimises the switching times, and again while that closes a stretch or moves a switch to a break.
// It returns nil if the sequence can't be followed.
func (s *switching) polish(ctx context.Context, r *refinement, accuracy float64) (*refinement, error) {
	const maxPasses = 6
	for pass := 0; ; pass++ {
		if err := r.optimise(ctx, accuracy); err != nil {
			return nil, ctx.Err()
		}
		schedule := r.last.trajectory.Schedule()
		if s.loses(r, schedule) {
			return r, nil
		}
		if pass < maxPasses && s.collapses(schedule) {
			r = s.start(schedule, r)
			continue
		}
		if !r.feasible() {
			r.shortfall = infeasible
			return r, nil
		}
		if err := r.converge(ctx, accuracy, false); err != nil {
			return r, ctx.Err()
		}
		return r, nil
	}
}

// loses reports whether an iterate with a schedule can't beat the rival, even without the switches that it has closed.
func (s *switching) loses(r *refinement, schedule refine.Schedule) bool {
	if s.rival == nil {
		return false
	}
	doubt := r.last.size * (screening + 3*r.last.errors.Total())
	saved := s.switchCosts(schedule) - s.switchCosts(s.tidied(schedule))
	return r.last.cost()-saved-doubt > s.rival.last.cost() || !r.feasible() && saved == 0
}

// choose looks for the best sequence under switching costs, holding times or a sampling time: among the tree's routes
// and the roundings, and then by changing one stretch at a time.
func (s *switching) choose(ctx context.Context, routes []search.Route) (*refinement, error) {
	var schedules []refine.Schedule
	for _, route := range routes {
		schedules = append(schedules, s.scaledSchedule(route.Schedule))
	}
	seen := map[string]bool{}
	found, err := s.explore(ctx, append(schedules, s.roundings()...), seen)
	if len(found) == 0 {
		return nil, errors.Join(err, s.noControl(errors.New("no sequence of the listed values could be followed")))
	}
	best := found[0]
	s.others = found[1:min(len(found), 6)]
	if err == nil {
		err = best.converge(ctx, s.Accuracy, true)
	}
	if relaxed := s.relaxedBest.last; best.last.cost()-relaxed.cost() > s.Accuracy*best.last.size {
		best.notes = append(best.notes, fmt.Sprintf("the error is that of the best sequence of switches that was found, among %d; "+
			"with free and instant switching the cost would be %.6g", len(seen), relaxed.cost()))
	}
	return best, err
}

// roundings returns the relaxed optimum, rounded ever more finely.
func (s *switching) roundings() (schedules []refine.Schedule) {
	horizon := s.relaxedBest.last.trajectory.Horizon()
	for threshold := horizon / 4; threshold > max(horizon/400, s.SamplingTime/4); threshold /= 1.5 {
		schedules = append(schedules, s.rounded(threshold))
	}
	return schedules
}

// explore tries some schedules, and then the neighbours of the best while that gains. It returns the results, the best first.
func (s *switching) explore(ctx context.Context, schedules []refine.Schedule, seen map[string]bool) ([]*refinement, error) {
	const maxMoves = 40
	found, err := s.try(ctx, schedules, s.relaxedBest, seen)
	if s.rival != nil {
		found = append(found, s.rival)
		slices.SortStableFunc(found, byMerit)
	}
	for move := 0; err == nil && move < maxMoves && len(found) > 0; move++ {
		best := found[0]
		s.tell("switch", best.last.errors.Total())
		if s.rival != nil {
			s.rival = best
		}
		var more []*refinement
		more, err = s.try(ctx, s.neighbours(best), best, seen)
		found = append(found, more...)
		slices.SortStableFunc(found, byMerit)
		if found[0] == best || best.feasible() && found[0].last.cost() > best.last.cost()-s.Accuracy*best.last.size/10 {
			break
		}
	}
	return found, err
}

// try polishes the schedules that are new and allowed, and returns the distinct results, the best first.
func (s *switching) try(ctx context.Context, schedules []refine.Schedule, like *refinement, seen map[string]bool) ([]*refinement, error) {
	var starts []*refinement
	for _, schedule := range schedules {
		schedule = s.tidied(schedule)
		if key := s.key(schedule); !seen[key] && (s.SamplingTime == 0 || s.holds(schedule)) {
			seen[key] = true
			starts = append(starts, s.start(schedule, like))
		}
	}
	if len(starts) == 0 {
		return nil, nil
	}
	found, _ := s.each(ctx, starts, func(r *refinement) error {
		polished, err := s.polish(ctx, r, max(s.Accuracy, screening/10))
		if polished != nil && s.holds(polished.last.trajectory.Schedule()) {
			*r = *polished
		} else {
			r.last = nil
		}
		return err
	})
	return found, ctx.Err()
}
