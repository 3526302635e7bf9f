package optimum

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// piece is a plan within one cell, as in law.Plans but in the basis's coordinates.
type piece struct {
	cell        int
	modes, next []float64
	points      [2][]float64
	rows        [2]dense.Matrix
	sags        []float64
	curvature   dense.Matrix
	stray       float64
}

// cut returns the pieces of an outlook whose time 0 is the given one. A leg also serves for a while before and after
// a switch that can move, since a closed loop switches at other times than its plan.
func (p *planning) cut(o *refine.Outlook, begin float64) (pieces []piece) {
	const mostShare, mostMultiple, strayWeight = 1.0 / 12, 2, 2
	instant := p.instant()
	for i := range o.Legs {
		leg := &o.Legs[i]
		first := begin + leg.Stops[0].Time
		last := begin + leg.Stops[len(leg.Stops)-1].Time
		reach := max(min(mostShare*p.model.Horizon, mostMultiple*(last-first)), 2*instant)
		low := first + instant
		high := last - instant
		at := sort.SearchFloat64s(p.model.Breaks, (first+last)/2)
		if leg.Movable[0] {
			low = max(first-reach, slices.Max(append([]float64{begin}, p.model.Breaks[:at]...))+instant)
		}
		if leg.Movable[1] {
			high = min(last+reach, slices.Min(append([]float64{p.model.Horizon}, p.model.Breaks[at:]...))-instant)
		}
		for cell, from := range p.cells[:len(p.cells)-1] {
			to := p.cells[cell+1]
			// Under a sampling time, the leg after a break starts no cell.
			if to <= low || from >= high || p.SamplingTime > 0 && from < first-instant {
				continue
			}
			own := p.pieceOf(o, leg, [2]float64{from - begin, to - begin})
			own.cell = cell
			speed := floats.Distance(own.points[0][len(p.holders):], own.points[1][len(p.holders):], 2) / (to - from)
			own.stray = strayWeight * speed * max(first-to, from-last, 0)
			if p.endless {
				own.freeze()
			}
			pieces = append(pieces, own)
			pieces = append(pieces, p.anticipations(own)...)
			if !leg.Movable[0] && from < first+instant {
				pieces = append(pieces, p.pending(own, leg, [2]float64{first - from, first - to})...)
			}
		}
	}
	return pieces
}

// freeze makes a piece one of a stationary law, which tells at all times what it does at its cell's start.
func (own *piece) freeze() {
	own.cell = 0
	own.points[1] = own.points[0]
	own.rows[1] = own.rows[0]
	clear(own.sags)
}

// pieceOf returns the piece of a leg between two of the outlook's times.
func (p *planning) pieceOf(o *refine.Outlook, leg *refine.Leg, times [2]float64) piece {
	starts := leg.Stops[:len(leg.Stops)-1]
	middle := (times[0] + times[1]) / 2
	// The limits that count are those from the step that the cell ends in.
	v := view{Outlook: o, leg: leg, held: &starts[stepOf(starts, middle)], stops: starts[:1+stepOf(starts, (middle+times[1])/2)]}
	v.faces = p.chooseFaces(o, v.stops[len(v.stops)-1].Slopes)
	own := piece{
		modes:     p.controls.Unscaled(p.model.Controls, v.held.Control),
		next:      p.controls.Unscaled(p.model.Controls, leg.Next),
		curvature: v.held.Curvature,
	}
	for end, time := range times {
		own.points[end], own.rows[end] = p.rowsAt(v, time)
	}
	point, rows := p.rowsAt(v, middle)
	offset := scaledBy(-1, point)
	floats.AddScaled(offset, 0.5, own.points[0])
	floats.AddScaled(offset, 0.5, own.points[1])
	for row := range rows.Rows {
		straight := (own.rows[0].At(row, 0) + own.rows[1].At(row, 0)) / 2
		own.sags = append(own.sags, rows.At(row, 0)+floats.Dot(rows.Row(row)[1:], offset)-straight)
	}
	return own
}

// view is a leg as one cell sees it.
type view struct {
	*refine.Outlook
	leg *refine.Leg
	// held is the stop whose controls the cell takes. stops are those that have the slopes of all the faces.
	held  *refine.Stop
	stops []refine.Stop
	faces []int
}

// rowsAt returns a piece's point and its affine functions at a time.
func (p *planning) rowsAt(v view, time float64) (point []float64, rows dense.Matrix) {
	const forgiven = 2e-3 // of an excess's price, which the rounding of an active limit may cause
	controls := p.model.Controls
	for _, j := range p.holders {
		point = append(point, p.heldFor(v.leg, int(j), time))
	}
	nodes := nodesFor(v.leg.Stops, time)
	state, value := interpolate(v.leg.Stops, nodes, time)
	point = append(point, state...)
	rows = dense.New(1+len(controls)+p.faces(), 1+len(point))
	set := func(row int, constant, factor float64, source int) {
		rows.Set(row, 0, factor*constant)
		addSlopes(rows.Row(row)[1:], factor, v.stops, source, time)
	}
	set(0, value, 1, 0)
	if time < v.leg.Stops[0].Time || time > v.leg.Stops[len(v.leg.Stops)-1].Time {
		// The value is raised by what the polynomial's last term adds to it, so that a poor extrapolation is not preferred.
		rougher, rougherValue := interpolate(v.leg.Stops, nodes[:len(nodes)-1], time)
		floats.Sub(rougher, state)
		rows.Add(0, 0, math.Abs(rougherValue-value-floats.Dot(rows.Row(0)[1+len(p.holders):], rougher)))
	}
	for j, c := range controls {
		if c.Values != nil {
			set(1+j, min(v.leg.Due[j], 2*p.model.Horizon)-time, 1, 1+j)
			continue
		}
		rows.Set(1+j, 0, p.controls.Unscaled(controls, v.held.Control)[j])
		dense.Axpy(rows.Row(1 + j)[1:], p.controls.Amplitudes[j], v.held.Slopes.Row(1+j))
	}
	for k, face := range v.faces {
		set(1+len(controls)+k, min(v.Limits[face].Excess, 0), p.priceOf(v.Limits[face]), 1+len(controls)+face)
		rows.Add(1+len(controls)+k, 0, -forgiven*p.typical)
	}
	return point, rows
}

// heldFor returns how long control j must yet be held at a time. Past the switch that ends a stretch of the least
// length, that is negative, so that it stays linear in the time.
func (p *planning) heldFor(leg *refine.Leg, j int, time float64) float64 {
	const tight = 0.01
	hold := p.model.Controls[j].MinHold
	release := leg.Last[j] + hold
	if leg.Due[j] < release+tight*hold {
		return release - time
	}
	return max(release-time, 0)
}

// stepOf returns the last of some stops that is not after a time, or else the first.
func stepOf(stops []refine.Stop, time float64) int {
	return sort.Search(len(stops)-1, func(k int) bool { return stops[k+1].Time > time })
}

// addSlopes adds a multiple of a row of the Slopes at a time. It is linear between the stops, and for as long again beyond them.
func addSlopes(sum []float64, factor float64, stops []refine.Stop, row int, time float64) {
	from := 0
	to := len(stops) - 1
	if time >= stops[from].Time && time < stops[to].Time {
		from = stepOf(stops, time)
		to = from + 1
	}
	if time > stops[to].Time {
		from = min(stepOf(stops, 2*stops[to].Time-time), max(to-1, 0))
	} else if time < stops[from].Time {
		to = min(stepOf(stops, 2*stops[from].Time-time)+1, to)
	}
	share := 0.0
	if to > from {
		share = min(max((time-stops[from].Time)/(stops[to].Time-stops[from].Time), -1), 2)
	}
	dense.Axpy(sum, factor*(1-share), stops[from].Slopes.Row(row))
	dense.Axpy(sum, factor*share, stops[to].Slopes.Row(row))
}

// nodesFor returns the four stops, or all if they are fewer, whose polynomial serves at a time. Beyond the leg's
// ends, they lie about as far apart as the time is from them, the nearest first.
func nodesFor(stops []refine.Stop, time float64) (nodes []int) {
	last := len(stops) - 1
	degree := min(last, 3)
	from := min(max(stepOf(stops, time)-1, 0), last-degree)
	to := from + degree
	if before := stops[0].Time - time; before > 0 {
		to = max(stepOf(stops, stops[0].Time+2*before), degree)
	}
	if after := time - stops[last].Time; after > 0 {
		from = last
		to = min(stepOf(stops, stops[last].Time-2*after), last-degree)
	}
	for i := range degree + 1 {
		nodes = append(nodes, from+(to-from)*i/degree)
	}
	return nodes
}

// interpolate returns the state and the value of Lagrange's polynomial through some stops.
func interpolate(stops []refine.Stop, chosen []int, time float64) (point []float64, value float64) {
	point = make([]float64, len(stops[0].Point))
	for _, i := range chosen {
		weight := 1.0
		for _, k := range chosen {
			if k != i {
				weight *= (time - stops[k].Time) / (stops[i].Time - stops[k].Time)
			}
		}
		dense.Axpy(point, weight, stops[i].Point)
		value += weight * stops[i].Value
	}
	return point, value
}

// faces returns the number that a piece has.
func (p *planning) faces() int {
	const most = 4
	kinds := 1 + count(len(p.outputs.Constraints) > 0)
	return kinds * min(len(p.holders)+2*len(p.problem.Initial), most)
}

// priceOf returns the cost that a unit of a limit's excess is counted as.
func (p *planning) priceOf(limit refine.Limit) float64 {
	if limit.Timing {
		return p.lateness
	}
	return p.strictness
}

// chooseFaces returns the limits that a deviation meets first. It leaves out one whose nearest point lies about on or
// beyond a nearer face of its kind.
func (p *planning) chooseFaces(o *refine.Outlook, slopes dense.Matrix) (chosen []int) {
	const tolerated, shadow, farthest = 0.01, 0.9, 10
	type face struct {
		limit int
		// The face is normal . deviation = 1, in units of the region's size.
		normal []float64
		norm   float64
	}
	var faces []face
	first := 1 + len(p.model.Controls)
	for i, limit := range o.Limits[:slopes.Rows-first] {
		room := max(-limit.Excess, 0) + tolerated*p.typical/p.priceOf(limit)
		normal := scaledBy(p.radius/room, slopes.Row(first+i))
		for k, j := range p.holders {
			normal[k] *= p.model.Controls[j].MinHold / p.radius
		}
		norm := floats.Norm(normal, 2)
		if norm*farthest > 1 {
			faces = append(faces, face{i, normal, norm})
		}
	}
	slices.SortStableFunc(faces, func(a, b face) int { return cmp.Compare(b.norm, a.norm) })
	var kept []face
	for _, f := range faces {
		hidden := slices.ContainsFunc(kept, func(nearer face) bool {
			return o.Limits[nearer.limit].Timing == o.Limits[f.limit].Timing && floats.Dot(nearer.normal, f.normal) >= shadow*f.norm*f.norm
		})
		if !hidden && len(kept) < p.faces() {
			kept = append(kept, f)
			chosen = append(chosen, f.limit)
		}
	}
	return chosen
}

// repeats reports whether a piece adds nothing to another of its cell: it lies next to it, and tells the same.
func (p *planning) repeats(own, other *piece) bool {
	const near, sameTime, sameGain = 0.02, 1e-3, 0.05
	holders := len(p.holders)
	if own.stray < other.stray || floats.Distance(own.points[0][holders:], other.points[0][holders:], 2) > near*p.radius {
		return false
	}
	offset := append([]float64{1}, floats.SubTo(make([]float64, len(own.points[0])), own.points[0], other.points[0])...)
	gap := func(row int) float64 { return floats.Dot(other.rows[0].Row(row), offset) - own.rows[0].At(row, 0) }
	for j, c := range p.model.Controls {
		if c.Values == nil {
			continue
		}
		gain := own.rows[0].Row(1 + j)[1:]
		sameGains := floats.Distance(gain, other.rows[0].Row(1 + j)[1:], 2) <= sameGain*floats.Norm(gain, 2)+sameTime*p.model.Horizon/p.radius
		if own.modes[j] != other.modes[j] || own.next[j] != other.next[j] || math.Abs(gap(1+j)) > sameTime*p.model.Horizon || !sameGains {
			return false
		}
	}
	for row := 1 + len(p.model.Controls); row < own.rows[0].Rows; row++ {
		if floats.Dot(other.rows[0].Row(row), offset) > p.margin {
			return false
		}
	}
	slope := own.rows[0].Row(0)[1:]
	return math.Abs(gap(0)) <= p.margin && floats.Distance(slope, other.rows[0].Row(0)[1:], 2) <= sameGain*floats.Norm(slope, 2)
}
