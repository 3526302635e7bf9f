package graph

import (
	"math"
	"slices"
	"strconv"
)

const (
	// MaxBreaks bounds the times that Breaks returns.
	MaxBreaks = 20_000
	// scanSamples is the number of equal steps in which a scalar is searched for switches. A field takes fewer.
	scanSamples = 1 << 14
	// maxScanWidth bounds the length of the expressions that are searched.
	maxScanWidth = 1024
	// maxScanWork bounds the cost of a search, in elements computed.
	maxScanWork = 200_000_000
	// nodeWork is the cost of computing a node, beside that of its elements.
	nodeWork = 32
)

// Breaks returns the times inside (0, horizon), ascending and over margin apart, at which a part of the
// expressions that depends on t alone jumps or has a kink.
//
// Each such part is in one of its smooth pieces at any time. The pieces are compared at equal steps and on both sides
// of the breaks found so far, inner parts first, and each change is narrowed down by bisection. So a pulse between two
// samples is missed only if its condition is smooth. A part is left out if it would pass the limits above,
// and complete is then false.
func Breaks(expressions []*Node, horizon, margin float64) (times []float64, complete bool) {
	s := breakSearch{horizon: horizon, margin: margin, work: maxScanWork}
	visit := memoised(func(self func(*Node) []float64, n *Node) []float64 {
		if !n.Uses(UsesTime) {
			return nil
		}
		if n.plain != nil {
			return self(n.plain)
		}
		var times []float64
		for _, a := range n.args {
			times = s.join(times, self(a))
		}
		if n.inputs == UsesTime && n.op.switches() {
			return s.join(times, s.scan(n, times))
		}
		return times
	})
	for _, n := range expressions {
		times = s.join(times, visit(n))
	}
	return times, !s.gaveUp
}

func (op Op) switches() bool {
	return op >= Floor && op <= Abs || op == Min || op == Max || op == Atan2 || op >= Less && op <= NotEqual
}

// piece numbers the smooth piece of a node that its arguments lie in.
func (n *Node) piece(a, b float64) float64 {
	switch {
	case math.IsNaN(a + b):
		return 0.5
	case n.op == lookup:
		return float64(n.table.piece(a))
	case n.op == Floor:
		return n.apply1(a, b)
	case n.op == Abs:
		return indicator(a < 0)
	case n.op == Atan2:
		return indicator(b < 0) * math.Copysign(1, a)
	}
	return indicator(a > b) - indicator(a < b)
}

type breakSearch struct {
	horizon, margin float64
	// work is what is left of maxScanWork.
	work   int
	gaveUp bool
}

// join merges two lists of breaks, unless they would be too many.
func (s *breakSearch) join(times, more []float64) []float64 {
	if len(more) == 0 || slices.Equal(times, more) {
		return times
	}
	var joined []float64
	last := 0.0
	for _, t := range slices.Sorted(slices.Values(slices.Concat(times, more))) {
		if t > last+s.margin && t < s.horizon-s.margin {
			joined = append(joined, t)
			last = t
		}
	}
	if len(joined) > MaxBreaks {
		s.gaveUp = true
		return times
	}
	return joined
}

// scan returns the times at which n changes its piece. inner are the breaks of its arguments.
func (s *breakSearch) scan(n *Node, inner []float64) []float64 {
	width, cost := effort(n)
	if width > maxScanWidth {
		s.gaveUp = true
		return nil
	}
	pieces := func(t float64) []float64 {
		s.work -= cost
		at := point{t: t, known: map[key][]float64{}}
		a := at.eval(n.args[0])
		b := at.eval(n.args[len(n.args)-1])
		list := make([]float64, n.length)
		for i := range list {
			list[i] = n.piece(a[min(i, len(a)-1)], b[min(i, len(b)-1)])
		}
		return list
	}
	var found []float64
	var bisect func(from, to float64, before, after []float64)
	bisect = func(from, to float64, before, after []float64) {
		switch {
		case slices.Equal(before, after) || s.work < 0 || len(found) > 2*MaxBreaks:
		case to-from <= s.margin/1024:
			found = append(found, tidy(to, s.margin/16))
		default:
			middle := (from + to) / 2
			between := pieces(middle)
			bisect(from, middle, before, between)
			bisect(middle, to, between, after)
		}
	}
	samples := s.samples(n, inner, width)
	before := pieces(samples[0])
	for i := 1; i < len(samples) && s.work >= 0; i++ {
		after := pieces(samples[i])
		bisect(samples[i-1], samples[i], before, after)
		before = after
	}
	if s.work < 0 || len(found) > 2*MaxBreaks {
		s.gaveUp = true
		return nil
	}
	return found
}

// samples returns the times at which the pieces of n are compared, in order.
func (s *breakSearch) samples(n *Node, inner []float64, width int) []float64 {
	steps := max(scanSamples/width, 256)
	if !slices.ContainsFunc(n.args, curvedInTime) {
		steps = 1 // between its breaks, a straight argument passes each piece once
	}
	var times []float64
	for i := range steps + 1 {
		times = append(times, s.horizon*float64(i)/float64(steps))
	}
	for _, t := range inner {
		times = append(times, t-s.margin/4, t+s.margin/4)
	}
	slices.Sort(times)
	return times
}

// curvedInTime reports whether n may be other than affine in t.
func curvedInTime(n *Node) bool {
	return memoised(func(self func(*Node) bool, n *Node) bool {
		switch {
		case n.op == constant || n.op == clock:
			return false
		case n.op == Add || n.op == linear || n.op == concat || n.op == Mul && n.args[0].op == constant:
			return slices.ContainsFunc(n.args, self)
		}
		return true
	})(n)
}

// effort returns the length of the longest part of n that depends on an input, and the work of computing n.
func effort(n *Node) (width, work int) {
	memoised(func(self func(*Node) bool, n *Node) bool {
		if n.inputs != 0 {
			width = max(width, n.length)
			work += nodeWork + n.length
		}
		return slices.ContainsFunc(n.args, self)
	})(n)
	return width, work
}

// tidy returns the number of the fewest decimal digits within slack of t.
func tidy(t, slack float64) float64 {
	for digits := range 12 {
		short, err := strconv.ParseFloat(strconv.FormatFloat(t, 'e', digits, 64), 64)
		if err == nil && math.Abs(short-t) <= slack {
			return short
		}
	}
	return t
}
