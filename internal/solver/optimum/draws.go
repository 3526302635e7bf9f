package optimum

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// draw is a state to solve from, at a time that is the end of an interval.
type draw struct {
	start       []float64
	time, spent float64
	later       bool
	// known, unless nil, is the sample's control.
	known *refine.Schedule
	// disturbed is the path that a later state was moved off.
	disturbed *path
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
	// A hull must reach to every corner.
	const mostCorners = 32
	same := 1e-6 * floats.Norm(points[0], 2)
	for k := 0; r.hull && k < min(1<<len(r.spreads), mostCorners); k++ {
		if distances[k] > same {
			draws = append(draws, draw{start: r.at(pool[k])})
			cover(points[k])
		}
	}
	// Known samples count only as far as they fill the region: its rim may be new.
	for len(draws) < wanted && (len(draws)+len(r.paths) < wanted+4 || slices.Max(distances) > 0.5*floats.Norm(points[0], 2)) {
		k := floats.MaxIdx(distances)
		if distances[k] <= same {
			break
		}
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
	// Under a free final time that state is the target itself, which has no path.
	if r.stops() || cheapest.Value < 1e-3*r.least || least > cheaper*cheapest.Value {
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
		time := (0.05 + 0.7*r.random.Float64()) * p.trajectory.Horizon()
		if r.endless {
			time /= 3
		}
		k := slices.IndexFunc(p.anchors[1:], func(a refine.Anchor) bool { return a.Time > time })
		anchor := &p.anchors[k]
		d := draw{start: r.at(scaledBy(laterShare, r.uniform())), later: true, disturbed: p}
		floats.Add(d.start, r.basis.lift(anchor.Point))
		d.spent = p.trajectory.Cost - anchor.Value*math.Exp(-r.model.Discount*anchor.Time)
		if !r.endless {
			d.time = anchor.Time
		}
		draws = append(draws, d)
	}
	return draws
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
		if r.stops() {
			times = known.Times
		}
		k, _ := slices.BinarySearch(times[:max(len(times)-2, 0)], known.Times[0])
		schedule := known.Schedule
		if r.switched == nil {
			schedule = r.scaledSchedule(schedule)
		}
		draws = append(draws, draw{start: start, time: times[k], later: times[k] > 0, known: &schedule})
	}
	return draws
}
