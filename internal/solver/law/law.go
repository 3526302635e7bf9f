// Package law holds a feedback law as plain data, and evaluates it.
//
// A law is a set of anchors: states at which the optimal control, the value and their derivatives are known. At a
// state with coordinates z, each of the nearest anchors predicts a control,
//
//	u_i = clip(control_i + gain_i (z - point_i)),
//
// and the law is their mean with the weights (1/d_i - 1/R)^2, where d_i is the distance to anchor i, and R that to the
// first anchor which is left out. That is Shepard's method with Franke and Little's local weights. It is continuous,
// returns an anchor's own control at its point, and is exact where the optimal control is affine.
//
// Under constraints an anchor's gain holds only in a small neighbourhood, since it can't foresee that one becomes
// active. Such a law has a Hull: it writes the state as a convex combination of the anchors around it, and takes the
// same combination of their controls. The gains act on the residual. With linear dynamics and convex constraints,
// a combination of feasible trajectories is feasible (Bemporad and Filippi, "An algorithm for approximate
// multiparametric convex programming", 2006).
//
// Anchors of different basins are never averaged: the basin with the least value wins.
package law

import "slices"

// Law maps a time and a state to a control and a value. It is never changed once built.
// Controls, values and times are in the model's units. Matrices are row-major.
type Law struct {
	Observer
	Controls []Control
	// Knots ascend in time. Anchor i moves linearly from each knot to the next, so a later knot has at least as many.
	// Two knots at one time make a jump. A law with a single knot does not depend on the time.
	Knots []Knot
	// Held keeps each knot's controls and gains until the next, as they are those of a control that is held so long.
	Held bool
	// Compared is the number of leading coordinates by which the nearest anchors are found.
	Compared int
	// Basins labels the anchors. It is nil if there is one basin.
	Basins []int32
	// Frame has a row of Rank numbers for each side of the region, whose ends the knots give. It may be empty.
	Frame []float64
	// Period, unless 0, is that in which a listed control alternates between the two values next to the mean that
	// the anchors ask for. If it is 0, the nearer value is taken.
	Period float64
	// Tick, unless 0, is the time between the calls that the law is meant for.
	Tick float64
	// Inertia, unless nil, has an element for each control, and the law is best called with a Memory.
	Inertia []Inertia
	// Plans, unless nil, give the controls and the value. The knots then tell only the region.
	Plans *Plans
	// Hull chooses the convex combination in place of Shepard's weights.
	Hull bool
	// Metric, with a Hull, has a factor for each of the Compared coordinates, by which distances are measured.
	Metric []float64
	// Lean, with a Hull, lets the gains also act on this share of each anchor's offset from their combination.
	// 0 keeps what constraints the anchors meet. A half is exact where the optimal control is quadratic.
	Lean float64
	// Finish is 0 unless the final time is free. Once less than this is left, the end can only come nearer: a state
	// that misses the target by a hair would else have a long way to go again.
	Finish float64
	// Clock, unless 0, turns the time into one more coordinate of a law that Stops.
	Clock float64
	// Limits counts the constraints on the controls that each anchor gives, and that its prediction is made to meet.
	Limits int
}

// Control is the range of one control.
type Control struct {
	Low, High float64
	// Values, unless nil, are the only ones allowed, ascending.
	Values []float64
}

// Knot holds the anchors at one time, one after another in each array.
type Knot struct {
	Time float64
	// Points has Rank coordinates for each anchor.
	Points []float64
	// Controls are not clipped: how far one lies beyond its range tells when it comes off the bound.
	// Gains has a row of Rank derivatives for each.
	Controls, Gains []float64
	// Values are the costs to go, discounted to Time. Slopes are their gradients.
	// Curvatures, unless nil, are their Hessians in the Compared coordinates.
	Values, Slopes, Curvatures []float64
	// A state is inside the region if Low <= Frame z <= High, and the nearest anchor is within Reach.
	Low, High []float64
	Reach     float64
	// Limits holds for each anchor the units in which the controls' distances count, and then
	// the rows (c, a, b) of the constraints c + a . control + b . z <= 0.
	Limits []float64
	// Under a free final time, Times holds those of the anchors, and Remaining how long each has to go.
	Times, Remaining []float64
}

// Anchors returns the number of anchors.
func (k *Knot) Anchors() int { return len(k.Values) }

// Stationary reports whether one knot serves all times.
func (l *Law) Stationary() bool { return len(l.Knots) == 1 }

// Stops reports whether the law also tells the final time, which is free. It is then Stationary, and has a Hull.
func (l *Law) Stops() bool { return l.Finish > 0 }

// Latest returns the time by which a closed loop of a law that Stops has ended, unless it is lost.
func (l *Law) Latest() float64 { return 4 * slices.Max(l.Knots[0].Remaining) }

// End returns the final time of a closed loop, from that which held so far (+Inf at first), a time, and the time to go then.
func (l *Law) End(end, time, remaining float64) float64 {
	if remaining < l.Finish {
		return min(end, time+remaining)
	}
	return end
}

// Observer turns what is measured into a law's coordinates,
//
//	z = Shift + Modes y,  where y_i = Scale_i (state[Inputs_i] - Origin_i).
type Observer struct {
	// Size is the length of a state as users see it, or the number of Sensors.
	Size, Rank    int
	Inputs        []int32
	Origin, Scale []float64
	// Modes has Rank rows, and is nil for the identity. Shift is nil for zeros.
	Modes, Shift []float64
	// Sensors, unless nil, are the places in a user's state that are measured, and the law takes only their values.
	// Without them the modes are orthonormal, and the part of y that they miss counts in the distance.
	Sensors []int32
}
