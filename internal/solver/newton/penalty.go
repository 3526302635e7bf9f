package newton

import "math"

// penalty is what stands in the merit function for one constraint with excess c. With the multiplier's
// estimate e, the barrier's weight mu and the compliance delta, it is
//
//	e c + c^2 / (2 delta)                                                  for an equality,
//	min over s > 0 of  e (c + s) + (c + s)^2 / (2 delta) - mu log s        for an inequality.
type penalty struct {
	equality            bool
	barrier, compliance float64
	estimate            float64
}

// slack returns the s that attains an inequality's minimum: the positive root of s (c + s + delta e) = delta mu.
func (p penalty) slack(excess float64) float64 {
	shifted := excess + p.compliance*p.estimate
	root := math.Sqrt(shifted*shifted + 4*p.compliance*p.barrier)
	if shifted > 0 {
		return 2 * p.compliance * p.barrier / (root + shifted)
	}
	return (root - shifted) / 2
}

func (p penalty) value(excess float64) float64 {
	if p.equality {
		return excess * (p.estimate + excess/(2*p.compliance))
	}
	slack := p.slack(excess)
	// At the minimum c + s = delta (mu/s - e), and this form doesn't cancel.
	residual := p.compliance * (p.barrier/slack - p.estimate)
	return residual*(p.estimate+residual/(2*p.compliance)) - p.barrier*math.Log(slack)
}

// quadratic is a penalty's local model in the excess.
type quadratic struct {
	slope, curvature float64
	// room is how far the excess may rise before the barrier's model fails.
	room float64
}

// model returns the exact slope, and the primal-dual curvature for the given multiplier.
func (p penalty) model(excess, multiplier float64) quadratic {
	if p.equality {
		return quadratic{p.estimate + excess/p.compliance, 1 / p.compliance, math.Inf(1)}
	}
	slack := p.slack(excess)
	slope := p.barrier / slack
	give := slack / max(multiplier, slope/maxDualLag)
	model := quadratic{slope, 1 / (p.compliance + give), math.Inf(1)}
	if give > p.compliance {
		model.room = slack * (1 + p.compliance/give)
	}
	return model
}

// maxDualLag bounds the factor by which a multiplier may fall short of the barrier's slope.
const maxDualLag = 100

// bound is the barrier -mu log(distance) of one end of an input's range.
type bound struct {
	input int
	// limit is the end, and side is +1 for the upper one and -1 for the lower.
	limit, side float64
	multiplier  float64
}

func (b *bound) distance(inputs []float64) float64 { return b.side * (b.limit - inputs[b.input]) }

// model is in the excess -distance.
func (b *bound) model(inputs []float64, barrier float64) quadratic {
	distance := b.distance(inputs)
	slope := barrier / distance
	return quadratic{slope, max(b.multiplier, slope/maxDualLag) / distance, distance}
}

func boundsOf(stage Stage) (bounds []bound) {
	for i := range stage.Low {
		if !math.IsInf(stage.Low[i], 0) {
			bounds = append(bounds, bound{input: i, limit: stage.Low[i], side: -1})
		}
		if !math.IsInf(stage.High[i], 0) {
			bounds = append(bounds, bound{input: i, limit: stage.High[i], side: 1})
		}
	}
	return bounds
}
