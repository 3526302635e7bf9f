package law

import (
	"errors"
	"math"
	"slices"
)

// ErrMalformed tells that some numbers are not a law.
var ErrMalformed = errors.New("the numbers do not form a feedback law")

// A layout is the first of a law's numbers. Stores hold them, so another order needs another layout.
const (
	plainLayout = 1
	// hullLayout has those of encodeHull after the knots.
	hullLayout = 2
)

// Encode returns a law without sensors as one list of numbers. Each list within it follows its length.
func (l *Law) Encode() []float64 {
	held := 0.0
	if l.Held {
		held = 1
	}
	numbers := []float64{plainLayout, float64(l.Size), float64(l.Rank), float64(l.Compared), held, l.Period, l.Tick, float64(len(l.Controls)), float64(len(l.Knots))}
	numbers = appendLists(numbers, convert[float64](l.Inputs), l.Origin, l.Scale, l.Modes, l.Shift, convert[float64](l.Basins), l.Frame)
	for _, c := range l.Controls {
		numbers = append(numbers, c.Low, c.High)
		numbers = appendLists(numbers, c.Values)
	}
	last := l.Knots[len(l.Knots)-1] // it has the most anchors
	numbers = slices.Grow(numbers, len(l.Knots)*(len(last.Gains)+len(last.Curvatures)+3*len(last.Points)))
	for _, k := range l.Knots {
		numbers = append(numbers, k.Time, k.Reach)
		numbers = appendLists(numbers, k.Points, k.Controls, k.Gains, k.Values, k.Slopes, k.Curvatures, k.Low, k.High)
	}
	if !l.plain() {
		numbers[0] = hullLayout
		numbers = append(numbers, l.encodeHull()...)
	}
	return append(numbers, l.encodeMemory()...)
}

func appendLists(numbers []float64, lists ...[]float64) []float64 {
	for _, list := range lists {
		numbers = append(numbers, float64(len(list)))
		numbers = append(numbers, list...)
	}
	return numbers
}

func convert[To, From int32 | float64](list []From) (converted []To) {
	for _, v := range list {
		converted = append(converted, To(v))
	}
	return converted
}

// decoder reads numbers in turn. Past their end, it is broken and returns zeros.
type decoder struct {
	numbers []float64
	broken  bool
}

func (d *decoder) number() float64 {
	if len(d.numbers) == 0 {
		d.broken = true
		return 0
	}
	v := d.numbers[0]
	d.numbers = d.numbers[1:]
	return v
}

// count reads a whole number from 0 to most.
func (d *decoder) count(most int) int {
	v := d.number()
	if !(v >= 0 && v <= float64(most)) {
		d.broken = true
		return 0
	}
	return int(v)
}

// list returns nil for an empty one.
func (d *decoder) list() []float64 {
	length := d.count(len(d.numbers) - 1)
	if length == 0 {
		return nil
	}
	list := d.numbers[:length:length]
	d.numbers = d.numbers[length:]
	return list
}

// Decode undoes Encode. The law shares the numbers' memory.
func Decode(numbers []float64) (*Law, error) {
	d := &decoder{numbers: numbers}
	layout := d.number()
	if layout != plainLayout && layout != hullLayout {
		return nil, ErrMalformed
	}
	l := &Law{}
	l.Size = d.count(math.MaxInt32)
	l.Rank = d.count(len(numbers))
	l.Compared = d.count(l.Rank)
	l.Held = d.number() != 0
	l.Period = d.number()
	l.Tick = d.number()
	l.Controls = make([]Control, d.count(len(numbers)))
	l.Knots = make([]Knot, d.count(len(numbers)))
	l.Inputs = convert[int32](d.list())
	l.Origin = d.list()
	l.Scale = d.list()
	l.Modes = d.list()
	l.Shift = d.list()
	l.Basins = convert[int32](d.list())
	l.Frame = d.list()
	for j := range l.Controls {
		l.Controls[j] = Control{Low: d.number(), High: d.number(), Values: d.list()}
	}
	for k := range l.Knots {
		l.Knots[k] = Knot{
			Time: d.number(), Reach: d.number(), Points: d.list(), Controls: d.list(), Gains: d.list(),
			Values: d.list(), Slopes: d.list(), Curvatures: d.list(), Low: d.list(), High: d.list(),
		}
	}
	if layout == hullLayout {
		l.decodeHull(d)
	}
	l.decodeMemory(d)
	if d.broken || len(d.numbers) > 0 || !l.fits() {
		return nil, ErrMalformed
	}
	return l, nil
}

// fits reports whether the lengths of a law's arrays agree.
func (l *Law) fits() bool {
	inputs := len(l.Inputs)
	if l.Rank == 0 || inputs == 0 || len(l.Knots) == 0 || slices.Min(l.Inputs) < 0 || int(slices.Max(l.Inputs)) >= l.Size {
		return false
	}
	fits := len(l.Origin) == inputs && len(l.Scale) == inputs && (len(l.Modes) == inputs*l.Rank || l.Modes == nil && inputs == l.Rank)
	least := 1
	for _, k := range l.Knots {
		n := k.Anchors()
		fits = fits && n >= least && (l.Basins == nil || n <= len(l.Basins))
		fits = fits && len(k.Points) == n*l.Rank && len(k.Slopes) == n*l.Rank
		fits = fits && len(k.Controls) == n*len(l.Controls) && len(k.Gains) == len(k.Controls)*l.Rank
		fits = fits && (k.Curvatures == nil || len(k.Curvatures) == n*l.Compared*l.Compared)
		fits = fits && len(k.Low)*l.Rank == len(l.Frame) && len(k.High) == len(k.Low)
		least = n
	}
	return fits
}
