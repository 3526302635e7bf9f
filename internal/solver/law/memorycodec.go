package law

import (
	"math"
	"slices"
)

// encodeMemory returns the numbers that end those of a law which Remembers. Any other has none.
func (l *Law) encodeMemory() (numbers []float64) {
	for _, own := range l.Inertia {
		numbers = append(numbers, own.SwitchCost, own.MinHold, own.MaxRate, own.Initial)
	}
	p := l.Plans
	if p == nil {
		return numbers
	}
	numbers = append(numbers, float64(p.Faces), p.Lateness, p.Margin, p.Barred, p.Tie, p.Instant)
	return appendLists(numbers, p.Times, convert[float64](p.First), convert[float64](p.Holders), p.Modes, p.Next, p.Points, p.Rows, p.Curvatures, p.Cautions, p.Sags, p.Strays)
}

// decodeMemory undoes encodeMemory.
func (l *Law) decodeMemory(d *decoder) {
	if len(d.numbers) == 0 {
		return
	}
	for range l.Controls {
		l.Inertia = append(l.Inertia, Inertia{SwitchCost: d.number(), MinHold: d.number(), MaxRate: d.number(), Initial: d.number()})
	}
	if len(d.numbers) == 0 {
		return
	}
	l.Plans = &Plans{
		Faces: d.count(math.MaxInt16), Lateness: d.number(), Margin: d.number(),
		Barred: d.number(), Tie: d.number(), Instant: d.number(),
		Times: d.list(), First: convert[int32](d.list()), Holders: convert[int32](d.list()),
		Modes: d.list(), Next: d.list(), Points: d.list(), Rows: d.list(), Curvatures: d.list(), Cautions: d.list(), Sags: d.list(), Strays: d.list(),
	}
	d.broken = d.broken || !l.plansFit()
}

// plansFit reports whether each cell has a piece, and the lengths of the Plans' arrays agree.
func (l *Law) plansFit() bool {
	p := l.Plans
	m := len(l.Controls)
	if len(p.Times) < 2 || len(p.First) != len(p.Times) || p.First[0] != 0 {
		return false
	}
	for cell, end := range p.First[1:] {
		if end <= p.First[cell] || !(p.Times[cell+1] > p.Times[cell]) {
			return false
		}
	}
	pieces := int(p.First[len(p.First)-1])
	width := len(p.Holders) + l.Rank
	curved := len(p.Holders) + l.Compared
	fits := len(p.Modes) == pieces*m && len(p.Next) == pieces*m && len(p.Points) == 2*pieces*width
	fits = fits && len(p.Rows) == 2*pieces*(1+m+p.Faces)*(1+width) && len(p.Curvatures) == pieces*curved*curved
	fits = fits && len(p.Cautions) == pieces && len(p.Strays) == pieces && len(p.Sags) == pieces*(1+m+p.Faces)
	return fits && !slices.ContainsFunc(p.Holders, func(j int32) bool { return j < 0 || int(j) >= m })
}
