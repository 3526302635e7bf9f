package optimum

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// variant returns a copy of a piece that lies a little off its plan, so that no other piece is calibrated by it.
func (p *planning) variant(own piece, strayShare float64) piece {
	own.modes = slices.Clone(own.modes)
	own.next = slices.Clone(own.next)
	own.sags = slices.Clone(own.sags)
	own.stray += strayShare * p.radius
	for end := range own.rows {
		own.points[end] = slices.Clone(own.points[end])
		own.rows[end] = own.rows[end].Clone()
	}
	return own
}

// anticipations returns the variants of a piece in which a control has already made its next switch. Without them, a
// closed loop that has just switched, a little before any plan or ahead of another control, would go back to the plan
// that it came from. Their last two faces price how early or late that switch was.
func (p *planning) anticipations(own piece) (variants []piece) {
	const strayShare, earliestShare = 0.1, 1.0 / 24
	for _, j := range p.switched.listed() {
		cost := p.model.Controls[j].SwitchCost
		price := max(p.lateness, 2*cost/(earliestShare*p.span()))
		wait := own.rows[1].Row(1 + j)
		soonest := max(wait[0]-p.radius/2*floats.Norm(wait[1+len(p.holders):], 2), 0)
		// So far ahead, even of a disturbed closed loop's switch, it is cheaper to switch back.
		if own.next[j] == own.modes[j] || price*soonest >= 2*cost {
			continue
		}
		v := p.variant(own, strayShare)
		v.modes[j] = v.next[j]
		face := len(v.sags) - 2
		clear(v.sags[face:])
		v.sags[1+j] = 0
		for _, rows := range v.rows {
			rows.Add(0, 0, -cost)
			floats.ScaleTo(rows.Row(face), price, rows.Row(1+j))
			floats.ScaleTo(rows.Row(face+1), -price, rows.Row(1+j))
			clear(rows.Row(1 + j))
			rows.Set(1+j, 0, 2*p.model.Horizon)
		}
		variants = append(variants, v)
	}
	return variants
}

// pending returns the variant of a leg's first piece in which the switches at its start are yet to be made, if there
// are any. It makes a switch come due that can't move: on a break, at a sampling instant, or at the plan's start.
// waits are the times from the cell's ends to the leg's start.
func (p *planning) pending(own piece, leg *refine.Leg, waits [2]float64) []piece {
	const strayShare = 1e-3
	v := p.variant(own, strayShare)
	for _, j := range p.switched.listed() {
		if leg.Last[j] != leg.Stops[0].Time {
			continue
		}
		v.next[j] = own.modes[j]
		v.modes[j] = p.controls.Unscaled(p.model.Controls, leg.Before)[j]
		v.sags[1+j] = 0
		holder := slices.Index(p.holders, int32(j))
		for end, rows := range v.rows {
			rows.Add(0, 0, p.model.Controls[j].SwitchCost)
			clear(rows.Row(1 + j))
			rows.Set(1+j, 0, waits[end])
			if holder >= 0 {
				v.points[end][holder] = 0
			}
		}
	}
	if slices.Equal(v.modes, own.modes) {
		return nil
	}
	return []piece{v}
}
