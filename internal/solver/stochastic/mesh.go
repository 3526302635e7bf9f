package stochastic

import (
	"math"
	"slices"
	"sort"
)

// Epochs is the number of equal parts of the horizon. Each has its own linearisation, and its own basis for the value function.
const Epochs = 8

// Mesh holds the ends of the time steps, from 0 to the horizon. The ends of the epochs are among them.
type Mesh []float64

// NewMesh returns the coarsest mesh: two steps in each epoch, shorter ones where the final cost makes the
// value change fast, and the breaks, unless they are so many that a mean over them will do.
func NewMesh(horizon float64, breaks []float64) Mesh {
	const mostBreaks, apart = 200, 1e-6
	var m Mesh
	for i := range 2*Epochs + 1 {
		m = append(m, horizon*float64(i)/(2*Epochs))
	}
	m = append(m, horizon*31/32, horizon*63/64, horizon*127/128)
	for _, time := range breaks {
		near := func(other float64) bool { return math.Abs(other-time) < apart*horizon }
		if len(breaks) <= mostBreaks && !slices.ContainsFunc(m, near) {
			m = append(m, time)
		}
	}
	slices.Sort(m)
	return m
}

// Halved returns the mesh with each step halved so many times.
func (m Mesh) Halved(times int) Mesh {
	parts := 1 << times
	finer := make(Mesh, 0, m.Steps()*parts+1)
	for n := range m.Steps() {
		for i := range parts {
			finer = append(finer, m[n]+m.length(n)*float64(i)/float64(parts))
		}
	}
	return append(finer, m.horizon())
}

// Steps returns the number of steps.
func (m Mesh) Steps() int { return len(m) - 1 }

func (m Mesh) horizon() float64     { return m[m.Steps()] }
func (m Mesh) length(n int) float64 { return m[n+1] - m[n] }
func (m Mesh) middle(n int) float64 { return (m[n] + m[n+1]) / 2 }
func (m Mesh) epoch(n int) int      { return int(Epochs * m.middle(n) / m.horizon()) }

// endsEpoch reports whether an epoch ends at time n.
func (m Mesh) endsEpoch(n int) bool { return n == m.Steps() || n > 0 && m.epoch(n-1) != m.epoch(n) }

// StepAt returns the step that a time lies in.
func (m Mesh) StepAt(time float64) int {
	return sort.Search(m.Steps()-1, func(n int) bool { return m[n+1] > time })
}
