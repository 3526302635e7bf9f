package policy

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
)

// ExpectedCost returns the mean cost of a tree's policy under noise on the system that s steps, and its standard error.
// Each sample draws the outcomes of the tree's quadrature, and takes the controls of the nodes that they lead to.
// The surprises of the tree's values, V(child) - E V(child), have the mean 0 and are taken off, so that a tree which is
// exact leaves no error. Sample i has the same outcomes on any system and for any number of threads.
func ExpectedCost(ctx context.Context, t *tree.Tree, s *stepper.Stepper, samples, threads int) (mean, standardError float64, err error) {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	costs := make([]float64, samples)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(threads)
	for i := range costs {
		group.Go(func() (err error) {
			costs[i], err = sampleTree(ctx, t, s, rand.New(rand.NewPCG(1, uint64(i))))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return 0, 0, err
	}
	mean, deviation := stat.MeanStdDev(costs, nil)
	return mean, deviation / math.Sqrt(float64(samples)), nil
}

func sampleTree(ctx context.Context, t *tree.Tree, s *stepper.Stepper, random *rand.Rand) (float64, error) {
	chances := s.Chances()
	points, _ := stepper.Quadrature(len(chances) / 2)
	steps := len(t.Levels) - 1
	var choices []int
	var shocks [][]float64
	node := 0
	surprise := 0.0
	for n, level := range t.Levels[:steps] {
		choice := int(level.Policy[node])
		links := t.Links(n, node)[choice*len(chances):][:len(chances)]
		next := t.Levels[n+1].Values
		outcome := tree.Pick(random, chances)
		node = int(links[outcome])
		for q, link := range links {
			surprise += s.Discount(n+1) * chances[q] * (next[node] - next[link])
		}
		choices = append(choices, choice)
		shocks = append(shocks, points[outcome])
	}
	controls := s.ControlsOf(choices)
	path, err := s.RolloutUnder(ctx, 0, s.Root(), steps,
		func(level int, _ []float64) ([]float64, error) { return controls[level], nil },
		func(level int) []float64 { return shocks[level] })
	if err != nil {
		return 0, err
	}
	return path.Total - surprise, nil
}

// expectations returns the expected total of each choice, from those of its outcomes. Without noise, chances is nil.
func expectations(totals, chances []float64) []float64 {
	if chances == nil {
		return totals
	}
	var expected []float64
	for outcomes := range slices.Chunk(totals, len(chances)) {
		expected = append(expected, stat.Mean(outcomes, chances))
	}
	return expected
}
