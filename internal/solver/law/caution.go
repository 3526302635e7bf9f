package law

import "math"

// Calibrate sets the Cautions of a law's Plans, which is still being built. Each piece gets three times the least caution
// with which its score undercuts no other of its cell at that one's own point, strays aside, but no less than least. So far
// as the plans are optimal, what it undercuts them by is its error. Distances count as no less than near.
func (l *Law) Calibrate(least, near float64) {
	const safety = 3
	plans := l.Plans
	plans.Cautions = make([]float64, len(plans.Strays))
	for piece := range plans.Cautions {
		plans.Cautions[piece] = least
	}
	e := NewEvaluator(l)
	p := e.planner
	p.share = 0.5
	for cell, end := range plans.First[1:] {
		for known := int(plans.First[cell]); known < int(end); known++ {
			if plans.Strays[known] > 0 {
				continue
			}
			for i := range e.Z {
				e.Z[i] = e.pointOf(known, len(plans.Holders)+i)
			}
			e.assume(known)
			e.offsetFrom(known)
			value := e.pieceValue(known)
			for piece := int(plans.First[cell]); piece < int(end); piece++ {
				distance := max(math.Sqrt(e.offsetFrom(piece)), near)
				shortfall := value - plans.Margin - e.entryCost(piece, false) - e.pieceValue(piece) - e.excess(piece)
				plans.Cautions[piece] = max(plans.Cautions[piece], safety*shortfall/(distance*distance*distance))
			}
		}
	}
}
