package optimum

import (
	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// calledWithin reports whether a constrained law, whose controls are held, may yet be called at any time. It does worse
// between its knots than on them, so it needs many, and is checked there.
func (a *assembly) calledWithin() bool {
	constrained := a.Hull || a.sampler.heldBack() && !hasListed(a.sampler.model)
	return constrained && a.Held && a.Tick == 0 && !a.Remembers()
}

// withInnerAnchors returns the paths with further anchors within their intervals, unless those are many. A law takes a
// path as straight between two anchors, and the gains of a constrained one would make much of that error.
func withInnerAnchors(paths []*path) (denser []*path) {
	const manyIntervals, parts = 100, 3
	if len(paths[0].anchors) > manyIntervals {
		return paths
	}
	for _, p := range paths {
		copied := *p
		copied.anchors = nil
		for k := range p.anchors[1:] {
			copied.anchors = append(copied.anchors, p.anchors[k])
			for part := 1.0; part < parts; part++ {
				copied.anchors = append(copied.anchors, p.within(k, part/parts))
			}
		}
		copied.anchors = append(copied.anchors, p.anchors[len(p.anchors)-1])
		denser = append(denser, &copied)
	}
	return denser
}

// within returns the anchor at a share of the way through interval k, for the control that is held there.
func (p *path) within(k int, share float64) refine.Anchor {
	from, to := &p.anchors[k], &p.anchors[k+1]
	time := from.Time + share*(to.Time-from.Time)
	slope := scaledBy(1-share, from.Slope)
	floats.AddScaled(slope, share, to.Slope)
	return refine.Anchor{
		Time: time, Point: p.trajectory.StateAt(time), Value: from.Value + share*(to.Value-from.Value), Slope: slope, Held: from.Held,
	}
}
