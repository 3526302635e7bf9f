package optimum

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
)

func hasListed(m *model.Model) bool {
	return slices.ContainsFunc(m.Controls, func(c model.Control) bool { return c.Values != nil })
}

// relaxation replaces each listed control by the shares of time that it spends at its values, and each expression by
// its mean under those shares. Fast switching comes as near to any relaxed control as one likes, so the relaxed optimum
// is the infimum of the true costs without switching costs (Sager, Bock and Diehl, "The integer approximation
// error in mixed-integer optimal control", 2012).
//
// Where all is linear in a control, its mean value does as well. Otherwise weight k is the share of value k+1 among
// the values up to k+1, so that each weight is free in [0, 1].
type relaxation struct {
	// controls are the scaled ones that were stated.
	controls []model.Control
	// weights[j] lists the relaxed controls that are control j's weights, itself first. It is nil if its value serves.
	weights [][]int
	count   int
}

func newRelaxation(system *model.System) *relaxation {
	x := &relaxation{controls: system.Controls, weights: make([][]int, len(system.Controls)), count: len(system.Controls)}
	for j, c := range system.Controls {
		degree := 0
		scale.Rewrite(system, func(n *graph.Node) *graph.Node {
			degree = max(degree, graph.DegreeIn(n, j))
			return n
		})
		if len(c.Values) < 2 || degree < 2 {
			continue
		}
		x.weights[j] = []int{j}
		for range len(c.Values) - 2 {
			x.weights[j] = append(x.weights[j], x.count)
			x.count++
		}
	}
	return x
}

// apply returns the relaxed system.
func (x *relaxation) apply(system *model.System) *model.System {
	relaxed := scale.Rewrite(system, x.mean)
	relaxed.Controls = slices.Repeat([]model.Control{{Low: 0, High: 1}}, x.count)
	for j, c := range system.Controls {
		switch {
		case c.Values == nil:
			relaxed.Controls[j] = c
		case x.weights[j] == nil:
			relaxed.Controls[j] = model.Control{Low: c.Low, High: c.High}
		}
	}
	return relaxed
}

func (x *relaxation) mean(n *graph.Node) *graph.Node {
	for j, weights := range x.weights {
		if weights == nil || graph.DegreeIn(n, j) == 0 {
			continue
		}
		at := func(value float64) *graph.Node {
			u := make([]*graph.Node, j+1)
			u[j] = graph.Scalar(value)
			return graph.Substitute(n, nil, u)
		}
		values := x.controls[j].Values
		mean := at(values[0])
		for k, weight := range weights {
			mean = graph.Binary(graph.Add, mean, graph.Binary(graph.Mul, graph.Control(weight), graph.Binary(graph.Sub, at(values[k+1]), mean)))
		}
		n = mean
	}
	return n
}

// relaxed returns the relaxed schedule that does what a stated one does.
func (x *relaxation) relaxed(s refine.Schedule) refine.Schedule {
	relaxed := refine.Schedule{Times: s.Times}
	for _, u := range s.Controls {
		v := make([]float64, x.count)
		copy(v, u)
		for j, weights := range x.weights {
			for k, weight := range weights {
				v[weight] = float64(count(u[j] == x.controls[j].Values[k+1]))
			}
		}
		relaxed.Controls = append(relaxed.Controls, v)
	}
	return relaxed
}

// shares returns the share of each value of listed control j in a relaxed control.
func (x *relaxation) shares(j int, v []float64) []float64 {
	values := x.controls[j].Values
	shares := make([]float64, len(values))
	if x.weights[j] == nil {
		above, _ := slices.BinarySearch(values, v[j])
		if above = min(above, len(values)-1); above == 0 {
			shares[0] = 1
			return shares
		}
		shares[above] = (v[j] - values[above-1]) / (values[above] - values[above-1])
		shares[above-1] = 1 - shares[above]
		return shares
	}
	left := 1.0
	for k, weight := range slices.Backward(x.weights[j]) {
		shares[k+1] = left * v[weight]
		left -= shares[k+1]
	}
	shares[0] = left
	return shares
}

// round returns a schedule of listed values that follows a relaxed one. A control changes, at multiples of the tick,
// to the value that is most behind its relaxed share of time, once that lag passes the threshold: sum-up rounding,
// with hysteresis.
func (x *relaxation) round(s refine.Schedule, tick, threshold float64) refine.Schedule {
	lags := make([][]float64, len(x.controls))
	// present holds the place of each listed control's value, and changed the time of its last switch.
	present, changed := make([]int, len(x.controls)), make([]float64, len(x.controls))
	var rounded refine.Schedule
	for k := 0; float64(k)*tick < s.Horizon()*(1-1e-9); k++ {
		time := float64(k) * tick
		v := s.At(time + tick/2)
		u := slices.Clone(v[:len(x.controls)])
		for j, c := range x.controls {
			if c.Values == nil {
				continue
			}
			shares := x.shares(j, v)
			if k == 0 {
				lags[j] = make([]float64, len(shares))
				present[j] = slices.Index(shares, slices.Max(shares))
				changed[j] = -c.MinHold * float64(count(c.Initial == nil || *c.Initial == c.Values[present[j]]))
			}
			for i, share := range shares {
				lags[j][i] += tick * share
			}
			behind := slices.Index(lags[j], slices.Max(lags[j]))
			if lags[j][behind] > threshold && behind != present[j] && time >= changed[j]+c.MinHold*(1-1e-9) {
				present[j], changed[j] = behind, time
			}
			lags[j][present[j]] -= tick
			u[j] = c.Values[present[j]]
		}
		if k == 0 || !slices.Equal(u, rounded.Controls[len(rounded.Controls)-1]) {
			rounded.Times = append(rounded.Times, time)
			rounded.Controls = append(rounded.Controls, u)
		}
	}
	rounded.Times = append(rounded.Times, s.Horizon())
	return rounded
}
