package optimum

import (
	"cmp"
	"context"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// planning builds a law whose samples are sequences of switches (law.Plans).
type planning struct {
	*region
	plans []*plan
	// cells are the ends of the law's cells, none longer than longest, and knots those of them that its anchors have.
	cells, knots []float64
	longest      float64
	holders      []int32
	// radius is the size of the deviations that the law is for, and typical that of the cost.
	radius, typical float64
	// strictness prices a scaled constraint's excess. The others are as in law.Plans.
	strictness, lateness, margin float64
}

// The parts of a plan's score, in units of a typical cost: the price of a scaled constraint's excess of 1, of a switch
// that is a whole span too soon, and at least of a distance of the region's radius. The rest are as in law.Plans.
const (
	strictness, lateness, leastCaution = 100, 3, 0.3
	margin, barred, tie                = 1e-4, 1e4, 1e-8
)

// timesSwitches reports whether the law is made of plans. Free switching needs none, and they take no free final time.
func (j *job) timesSwitches() bool {
	return j.switched != nil && !j.switchesFreely() && j.model.MinHorizon == 0
}

// newPlanning returns a planning whose only plan is the winner's, for deviations of about the given size.
func (r *region) newPlanning(radius float64) *planning {
	const fewestCells, mostCells, cellsPerStretch, mostKnots = 96, 512, 6, 32
	best := *r.winner
	it := best.last
	p := &planning{region: r, radius: radius}
	switches := r.switched.switches(it.trajectory.Schedule())
	p.longest = r.model.Horizon / min(max(fewestCells, float64(cellsPerStretch*switches)), mostCells)
	p.cells = r.problem.Cells(p.longest)
	if r.endless {
		p.cells = p.cells[:max(sort.SearchFloat64s(p.cells, p.served()), 2)]
	}
	stride := 1
	if len(r.spreads) > 0 {
		stride += len(p.cells) / mostKnots
	}
	for k := 0; k < len(p.cells)-1; k += stride {
		p.knots = append(p.knots, p.cells[k])
	}
	p.knots = append(p.knots, p.cells[len(p.cells)-1])
	p.setPrices(max(it.size, r.least))
	p.plans = []*plan{p.newPlan(outset{Start: refine.Start{State: r.scaled.Initial}}, &best)}
	return p
}

// setPrices sets the holders, and the parts of a score from a typical cost.
func (p *planning) setPrices(typical float64) {
	for j, c := range p.model.Controls {
		if c.MinHold > 0 {
			p.holders = append(p.holders, int32(j))
		}
	}
	p.typical = typical
	p.strictness = strictness * typical
	p.lateness = lateness * typical / p.span()
	p.margin = margin * typical
}

// span returns the time over which the cost accrues.
func (p *planning) span() float64 { return min(p.model.Horizon, 1/p.model.Discount) }

// served returns the time up to which plans serve a stationary law. Later they feel the end of the horizon, or are
// discounted below the search's tolerance.
func (p *planning) served() float64 {
	const share, mostDiscounted = 1.0 / 3, 2.5
	return min(share*p.model.Horizon, mostDiscounted/p.model.Discount)
}

// instant returns the time within which a switch counts as due.
func (p *planning) instant() float64 { return 1e-6 * p.model.Horizon }

// pathPlan returns the law of the winner's plan alone, or nil if its switching times have no derivatives.
func (j *job) pathPlan(ctx context.Context) *law.Law {
	r := &region{sampler: newSampler(j.winner, min(max(j.Accuracy, 1e-6), 1e-3))}
	extent := 0.1
	for _, step := range j.winner.last.trajectory.Steps {
		extent = max(extent, floats.Norm(step.To(), 2))
	}
	const spreadShare = 0.4 // about that of a region
	p := r.newPlanning(spreadShare * extent)
	if p.addPieces(ctx, p.plans[0]) != nil {
		return nil
	}
	a := p.assemblePlans()
	for k := range a.Knots {
		a.Knots[k].Reach = nearShare * extent
	}
	return a.Law
}

// assemblePlans returns the law of the plans, without its region.
func (p *planning) assemblePlans() *assembly {
	a := p.newAssembly()
	a.Held = true
	a.Inertia = p.inertia(true)
	p.paths = nil
	for _, own := range p.plans {
		p.paths = append(p.paths, own.path)
	}
	a.chooseAxes(p.paths)
	p.addKnots(a)
	a.Plans = &law.Plans{
		Times: p.cells, Holders: p.holders, Faces: p.faces(),
		Lateness: p.lateness, Margin: p.margin, Barred: barred * p.typical, Tie: tie * p.typical, Instant: p.instant(),
	}
	if p.endless {
		a.Plans.Times = p.cells[:2]
	}
	for _, pieces := range p.distinctPieces() {
		a.Plans.First = append(a.Plans.First, int32(len(a.Plans.Modes)/len(a.Controls)))
		for _, own := range pieces {
			a.addPiece(own)
		}
	}
	a.Plans.First = append(a.Plans.First, int32(len(a.Plans.Modes)/len(a.Controls)))
	a.Calibrate(leastCaution*p.typical/(p.radius*p.radius*p.radius), nearShare*p.radius)
	return a
}

// addKnots gives a law the plans' states as its anchors. They tell its region and where its sensors go, but no control.
func (p *planning) addKnots(a *assembly) {
	paths := slices.Clone(p.paths)
	slices.SortStableFunc(paths, func(a, b *path) int { return cmp.Compare(len(b.anchors), len(a.anchors)) })
	for k, time := range p.knots {
		knot := law.Knot{Time: time}
		for _, own := range paths {
			at := k + len(own.anchors) - len(p.knots)
			if at >= 0 {
				knot.Points = append(knot.Points, a.turn(own.anchors[at].Point)...)
			}
		}
		if p.endless && k > 0 {
			a.Knots[0].Points = append(a.Knots[0].Points, knot.Points...)
		} else {
			a.Knots = append(a.Knots, knot)
		}
	}
	for k := range a.Knots {
		knot := &a.Knots[k]
		anchors := len(knot.Points) / a.Rank
		knot.Values = make([]float64, anchors)
		knot.Slopes = make([]float64, anchors*a.Rank)
		knot.Controls = make([]float64, anchors*len(a.Controls))
		knot.Gains = make([]float64, len(knot.Controls)*a.Rank)
	}
}

// distinctPieces returns for each cell the pieces that repeat no earlier one. A stationary law has one cell.
func (p *planning) distinctPieces() [][]*piece {
	cells := make([][]*piece, len(p.cells)-1)
	if p.endless {
		cells = cells[:1]
	}
	for _, own := range p.plans {
		for i := range own.pieces {
			next := &own.pieces[i]
			if !slices.ContainsFunc(cells[next.cell], func(other *piece) bool { return p.repeats(next, other) }) {
				cells[next.cell] = append(cells[next.cell], next)
			}
		}
	}
	return cells
}

// addPiece appends a piece to the law's Plans, in the law's coordinates.
func (a *assembly) addPiece(own *piece) {
	plans := a.Plans
	holders := len(plans.Holders)
	// turned turns the last numbers of a list.
	turned := func(list []float64) []float64 {
		return slices.Concat(list[:len(list)-a.Rank], a.turn(list[len(list)-a.Rank:]))
	}
	plans.Modes = append(plans.Modes, own.modes...)
	plans.Next = append(plans.Next, own.next...)
	plans.Sags = append(plans.Sags, own.sags...)
	plans.Strays = append(plans.Strays, own.stray)
	for end, rows := range own.rows {
		plans.Points = append(plans.Points, turned(own.points[end])...)
		for row := range rows.Rows {
			plans.Rows = append(plans.Rows, turned(rows.Row(row))...)
		}
	}
	curved := holders + a.Compared
	// half is the transpose of the curvature with its rows turned.
	half := dense.New(curved, own.curvature.Rows)
	for i := range own.curvature.Rows {
		for k, v := range turned(own.curvature.Row(i))[:curved] {
			half.Set(k, i, v)
		}
	}
	for k := range curved {
		plans.Curvatures = append(plans.Curvatures, turned(half.Row(k))[:curved]...)
	}
}
