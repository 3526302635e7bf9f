package law

import (
	"cmp"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// Lift returns the values of the Inputs at some coordinates of a law without sensors.
func (o *Observer) Lift(z []float64) []float64 {
	x := slices.Clone(z)
	if o.Modes != nil {
		x = make([]float64, len(o.Inputs))
		dense.TransMulVecAdd(x, 1, dense.Wrap(o.Rank, len(x), o.Modes), z)
	}
	for i := range x {
		x[i] = o.Origin[i] + x[i]/o.Scale[i]
	}
	return x
}

// WithSensors returns the law that reads only so many of its inputs, at least 1 and at most all.
//
// The coordinates are taken as random, with the mean and covariance C of the anchors, and each reading as a row of
// the modes times them, plus noise for what the modes miss. The estimate is then the Kalman update. Each sensor in turn
// is the one that most lowers trace(W C), where W weighs a coordinate's error by what it does to the controls
// (greedy A-optimal design; D. Ucinski, "Optimal Measurement Methods for Distributed Parameter System Identification", 2005).
func (l *Law) WithSensors(count int) *Law {
	const noiseShare = 1e-5
	mean, covariance := l.moments()
	weight := l.sensitivity()
	rows := l.inputRows()
	// spread holds C times each row.
	spread := dense.New(rows.Rows, l.Rank)
	dense.MulAdd(spread, 1, rows, covariance)
	noise := noiseShare * dense.Dot(spread.Data, rows.Data) / float64(rows.Rows)
	if l.Rank == len(l.Inputs) {
		noise *= noiseShare
	}
	// estimator has a row for each sensor: the change of the estimate with its reading.
	estimator := dense.New(count, l.Rank)
	var chosen []int
	for k := range count {
		best := bestSensor(rows, spread, weight, noise, chosen)
		chosen = append(chosen, best)
		row := rows.Row(best)
		own := slices.Clone(spread.Row(best))
		gain := estimator.Row(k)
		dense.Axpy(gain, 1/(dense.Dot(row, own)+noise), own)
		for earlier := range k {
			dense.Axpy(estimator.Row(earlier), -dense.Dot(row, estimator.Row(earlier)), gain)
		}
		dense.Axpy(mean, -dense.Dot(row, mean), gain)
		for i := range rows.Rows {
			dense.Axpy(spread.Row(i), -dense.Dot(rows.Row(i), own), gain)
		}
	}
	sensing := *l
	sensing.Observer = Observer{Size: count, Rank: l.Rank, Shift: mean, Modes: make([]float64, l.Rank*count)}
	for place, input := range slices.Sorted(slices.Values(chosen)) {
		sensing.Inputs = append(sensing.Inputs, int32(place))
		sensing.Sensors = append(sensing.Sensors, l.Inputs[input])
		sensing.Origin = append(sensing.Origin, l.Origin[input])
		sensing.Scale = append(sensing.Scale, l.Scale[input])
		for i, gain := range estimator.Row(slices.Index(chosen, input)) {
			sensing.Modes[i*count+place] = gain
		}
	}
	return &sensing
}

func bestSensor(rows, spread, weight dense.Matrix, noise float64, chosen []int) (best int) {
	weighted := dense.New(rows.Rows, rows.Cols)
	dense.MulAdd(weighted, 1, spread, weight)
	most := -1.0
	for i := range rows.Rows {
		gain := dense.Dot(weighted.Row(i), spread.Row(i)) / (max(dense.Dot(rows.Row(i), spread.Row(i)), 0) + noise)
		// Mirror images tie but for rounding, which must not decide.
		if gain > most*(1+1e-6) && !slices.Contains(chosen, i) {
			best = i
			most = gain
		}
	}
	return best
}

// inputRows returns the derivative of each scaled input by the coordinates.
func (l *Law) inputRows() dense.Matrix {
	rows := dense.New(len(l.Inputs), l.Rank)
	for i := range l.Rank {
		if l.Modes == nil {
			rows.Set(i, i, 1)
			continue
		}
		for input, v := range l.Modes[i*rows.Rows:][:rows.Rows] {
			rows.Set(input, i, v)
		}
	}
	return rows
}

// moments returns the anchors' mean and covariance, with a little variance added in every direction.
func (l *Law) moments() (mean []float64, covariance dense.Matrix) {
	const addedShare = 1e-3
	mean = make([]float64, l.Rank)
	for _, k := range l.Knots {
		for point := range slices.Chunk(k.Points, l.Rank) {
			dense.Axpy(mean, 1/float64(len(l.Knots)*k.Anchors()), point)
		}
	}
	covariance = dense.New(l.Rank, l.Rank)
	for _, k := range l.Knots {
		offsets := dense.Wrap(k.Anchors(), l.Rank, slices.Clone(k.Points))
		for i := range offsets.Rows {
			dense.Axpy(offsets.Row(i), -1, mean)
		}
		dense.TransMulAdd(covariance, 1/float64(len(l.Knots)*k.Anchors()), offsets, offsets)
	}
	addToDiagonal(covariance, addedShare)
	return mean, covariance
}

// sensitivity returns the sum of gain' gain over the anchors, with each control's part scaled to a trace of 1.
func (l *Law) sensitivity() dense.Matrix {
	const addedShare = 0.1
	total := dense.New(l.Rank, l.Rank)
	for j, c := range l.Controls {
		own := dense.New(l.Rank, l.Rank)
		for _, k := range l.Knots {
			for row := j; row < len(k.Controls); row += len(l.Controls) {
				if k.Controls[row] > c.Low && k.Controls[row] < c.High {
					gain := dense.Wrap(1, l.Rank, k.Gains[row*l.Rank:])
					dense.TransMulAdd(own, 1, gain, gain)
				}
			}
		}
		total.AddScaled(1/cmp.Or(trace(own), 1), own)
	}
	addToDiagonal(total, addedShare)
	return total
}

func trace(a dense.Matrix) (sum float64) {
	for i := range a.Rows {
		sum += a.At(i, i)
	}
	return sum
}

// addToDiagonal adds a share of the diagonal's mean, or of 1 if that is 0.
func addToDiagonal(a dense.Matrix, share float64) {
	added := share * cmp.Or(trace(a)/float64(a.Rows), 1)
	for i := range a.Rows {
		a.Add(i, i, added)
	}
}
