package stochastic

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// Cloud holds states that matter: Cloud[n] lists some at the share n/(len-1) of the horizon. None of the lists is empty.
type Cloud [][][]float64

// anyTime gives, by the rank, the share of an epoch's states that come from any time. Beyond it, the bumps are too few for that.
var anyTime = map[int]float64{1: 0.6, 2: 0.1}

// spreads returns the standard deviation of each coordinate over all times. None is far below the largest.
func (c Cloud) spreads() []float64 {
	all := slices.Concat(c...)
	mean := Mean(all)
	spreads := make([]float64, len(mean))
	for _, z := range all {
		for i := range z {
			spreads[i] += (z[i] - mean[i]) * (z[i] - mean[i]) / float64(len(all))
		}
	}
	least := max(1e-6*slices.Max(spreads), 1e-24)
	for i := range spreads {
		spreads[i] = math.Sqrt(max(spreads[i], least))
	}
	return spreads
}

// draw returns a state of an epoch or of a time near it, moved at random by a small part of the spreads.
// In few dimensions, some come from any time, so that the law holds wherever the closed loop ever goes.
func (c Cloud) draw(random *rand.Rand, epoch int, spreads []float64) []float64 {
	const overlap, jitter = 0.3, 0.1
	share := (float64(epoch) - overlap + (1+2*overlap)*random.Float64()) / Epochs
	if random.Float64() < anyTime[len(spreads)] {
		share = random.Float64()
	}
	states := c[int(math.Round(min(max(share, 0), 1)*float64(len(c)-1)))]
	z := slices.Clone(states[random.IntN(len(states))])
	for i := range z {
		z[i] += jitter * spreads[i] * random.NormFloat64()
	}
	return z
}

// Mean returns that of some vectors.
func Mean(points [][]float64) []float64 {
	mean := make([]float64, len(points[0]))
	for _, z := range points {
		dense.Axpy(mean, 1/float64(len(points)), z)
	}
	return mean
}

func squaredDistance(a, b []float64) (sum float64) {
	for i := range a {
		sum += (a[i] - b[i]) * (a[i] - b[i])
	}
	return sum
}

// representatives returns so many centres of the points. Farthest-point sampling, which reaches into the tails,
// is followed by a few of Lloyd's steps, which draw the centres to where the points are.
func representatives(points [][]float64, count, lloydSteps int) [][]float64 {
	centres := [][]float64{Mean(points)}
	nearest := make([]int, len(points))
	squared := slices.Repeat([]float64{math.Inf(1)}, len(points))
	offer := func(centre int) {
		for i, z := range points {
			if d := squaredDistance(z, centres[centre]); d < squared[i] {
				squared[i] = d
				nearest[i] = centre
			}
		}
	}
	offer(0)
	for len(centres) < count {
		centres = append(centres, points[floats.MaxIdx(squared)])
		offer(len(centres) - 1)
	}
	for range lloydSteps {
		members := make([][][]float64, count)
		for i, z := range points {
			members[nearest[i]] = append(members[nearest[i]], z)
			squared[i] = math.Inf(1)
		}
		for centre, own := range members {
			if own != nil {
				centres[centre] = Mean(own)
			}
			offer(centre)
		}
	}
	return centres
}
