package optimum

import (
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// stretches returns the longest spans of time in which listed control j keeps its value.
func stretches(s refine.Schedule, j int) (list []refine.Needle) {
	for k, control := range s.Controls {
		if k == 0 || control[j] != s.Controls[k-1][j] {
			list = append(list, refine.Needle{Control: j, Value: control[j], Begin: s.Times[k]})
		}
		list[len(list)-1].End = s.Times[k+1]
	}
	return list
}

func (s *switching) listed() (places []int) {
	for j, c := range s.problem.Controls {
		if c.Values != nil {
			places = append(places, j)
		}
	}
	return places
}

// switches returns the number of a schedule's switches after its start.
func (s *switching) switches(schedule refine.Schedule) (total int) {
	for _, j := range s.listed() {
		total += len(stretches(schedule, j)) - 1
	}
	return total
}

// switchCosts returns what all of a schedule's switches cost without a discount.
func (s *switching) switchCosts(schedule refine.Schedule) (cost float64) {
	for _, j := range s.listed() {
		c := s.problem.Controls[j]
		first := count(c.Initial != nil && *c.Initial != schedule.Controls[0][j])
		cost += c.SwitchCost * float64(first+len(stretches(schedule, j))-1)
	}
	return cost
}

// closed is the share of the horizon below which a stretch counts as closed, and a switch as lying on a break.
const closed = 2e-5

// tidied returns a schedule without its closed stretches, and with each switch that is next to a break on it.
func (s *switching) tidied(schedule refine.Schedule) refine.Schedule {
	near := closed * schedule.Horizon()
	var tidy refine.Schedule
	for k, control := range schedule.Controls {
		begin := schedule.Times[k]
		if at, _ := slices.BinarySearch(s.model.Breaks, begin-near); at < len(s.model.Breaks) && s.model.Breaks[at] < begin+near && k > 0 {
			begin = s.model.Breaks[at]
		}
		last := len(tidy.Controls) - 1
		switch {
		case last >= 0 && (begin > schedule.Horizon()-near || slices.Equal(control, tidy.Controls[last])):
		case last >= 0 && begin < tidy.Times[last]+near:
			tidy.Controls[last] = control
		default:
			tidy.Times = append(tidy.Times, begin)
			tidy.Controls = append(tidy.Controls, control)
		}
	}
	tidy.Times = append(tidy.Times, schedule.Horizon())
	return tidy
}

// coarsened returns a schedule whose other controls change only at its switches and at the even cuts.
func (s *switching) coarsened(schedule refine.Schedule) refine.Schedule {
	times := append(s.evenCuts(schedule.Horizon()), schedule.Horizon())
	for _, j := range s.listed() {
		for _, stretch := range stretches(schedule, j) {
			times = append(times, stretch.Begin)
		}
	}
	slices.Sort(times)
	coarse := refine.Schedule{Times: slices.Compact(times)}
	for k, end := range coarse.Times[1:] {
		coarse.Controls = append(coarse.Controls, schedule.At((coarse.Times[k]+end)/2))
	}
	return coarse
}

// collapses reports whether tidying would remove or move a switch.
func (s *switching) collapses(schedule refine.Schedule) bool {
	tidy := s.tidied(schedule)
	return slices.ContainsFunc(s.listed(), func(j int) bool {
		return !slices.EqualFunc(stretches(schedule, j), stretches(tidy, j), func(a, b refine.Needle) bool {
			return math.Abs(a.Begin-b.Begin) < 1e-12*schedule.Horizon()
		})
	})
}

// holds reports whether each value that a switch has set stays for its holding time, or to the end.
func (s *switching) holds(schedule refine.Schedule) bool {
	for _, j := range s.listed() {
		c := s.problem.Controls[j]
		list := stretches(schedule, j)
		for k, stretch := range list[:len(list)-1] {
			switched := k > 0 || c.Initial != nil && *c.Initial != stretch.Value
			if switched && stretch.End-stretch.Begin < c.MinHold*(1-s.feasibility()) {
				return false
			}
		}
	}
	return true
}

// key is the same for schedules whose switches are alike and in the same order, and lie between the same breaks and in the same tenth of the horizon.
func (s *switching) key(schedule refine.Schedule) string {
	var key []byte
	for _, j := range s.listed() {
		for _, stretch := range stretches(schedule, j) {
			place, onBreak := slices.BinarySearch(s.model.Breaks, stretch.Begin)
			slot := math.Floor(10 * stretch.Begin / schedule.Horizon())
			if s.SamplingTime > 0 {
				slot = math.Round(stretch.Begin / s.SamplingTime)
			}
			key = fmt.Append(key, j, stretch.Value, place, onBreak, slot)
			for _, other := range s.listed() {
				key = fmt.Append(key, " ", schedule.At(stretch.Begin)[other])
			}
			key = append(key, ';')
		}
	}
	return string(key)
}

// neighbours returns the schedules that differ from a refinement's in one stretch: a stretch is dropped, one is added
// where the Hamiltonian promises a gain, or a switch that Newton's method can't move is moved.
func (s *switching) neighbours(r *refinement) (list []refine.Schedule) {
	const maxNeedles = 8
	it := r.last
	schedule := it.trajectory.Schedule()
	values := make([][]float64, len(s.problem.Controls))
	for _, j := range s.listed() {
		values[j] = s.problem.Controls[j].Values
		all := stretches(schedule, j)
		for k, stretch := range all {
			for _, other := range []int{k - 1, k + 1} {
				if other >= 0 && other < len(all) {
					list = append(list, schedule.With(refine.Needle{Control: j, Value: all[other].Value, Begin: stretch.Begin, End: stretch.End}))
				}
			}
		}
		list = append(list, s.shifted(schedule, all)...)
	}
	needles := it.surrogate.Needles(it.trajectory, it.estimate, values, s.SamplingTime > 0)
	for _, needle := range needles[:min(len(needles), maxNeedles)] {
		middle := (needle.Begin + needle.End) / 2
		length := max((needle.End-needle.Begin)/2, s.problem.Controls[needle.Control].MinHold*1.01)
		needle.Begin, needle.End = middle-length/2, middle+length/2
		if tick := s.SamplingTime; tick > 0 {
			needle.Begin = tick * math.Round(needle.Begin/tick)
			needle.End = needle.Begin + tick*math.Ceil(length/1.01/tick-1e-9)
		}
		list = append(list, schedule.With(needle))
	}
	return list
}

// pinned reports whether Newton's method can't move the start of a stretch by itself: it lies on a sampling instant,
// on a break, or on a switch of another control.
func (s *switching) pinned(schedule refine.Schedule, stretch refine.Needle) bool {
	_, onBreak := slices.BinarySearch(s.model.Breaks, stretch.Begin)
	k, _ := slices.BinarySearch(schedule.Times, stretch.Begin)
	shared := slices.ContainsFunc(s.listed(), func(j int) bool {
		return j != stretch.Control && schedule.Controls[k][j] != schedule.Controls[k-1][j]
	})
	return s.SamplingTime > 0 || onBreak || shared
}

// shifted returns the schedules in which a pinned switch, or the stretch that it starts, has moved either way.
func (s *switching) shifted(schedule refine.Schedule, all []refine.Needle) (list []refine.Schedule) {
	shift := s.SamplingTime
	if shift == 0 {
		shift = 1e-3 * schedule.Horizon()
	}
	// move shifts the start of stretch k.
	move := func(schedule refine.Schedule, k int, by float64) refine.Schedule {
		needle := all[k-count(by > 0)]
		needle.Begin, needle.End = all[k].Begin+min(by, 0), all[k].Begin+max(by, 0)
		return schedule.With(needle)
	}
	for k := 1; k < len(all); k++ {
		if !s.pinned(schedule, all[k]) {
			continue
		}
		for _, by := range []float64{-shift, shift} {
			list = append(list, move(schedule, k, by))
			if k+1 < len(all) {
				list = append(list, move(move(schedule, k, by), k+1, by))
			}
		}
	}
	return list
}
