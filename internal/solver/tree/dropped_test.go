package tree

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"
)

// fenced is a walk whose steps are dropped if they end with the first coordinate outside an interval.
type fenced struct {
	walk
	low, high float64
}

func (f fenced) Worker() Worker { return f }

func (f fenced) Expand(ctx context.Context, parents, children, costs []float64) error {
	err := f.walk.Expand(ctx, parents, children, costs)
	for k := range costs {
		child := children[k*f.Dimension():]
		if child[0] < f.low || child[0] > f.high {
			child[0] = math.NaN()
			costs[k] = math.Inf(1)
		}
	}
	return err
}

func TestDroppingMatchesExhaustiveSearch(t *testing.T) {
	const steps, discount = 8, 0.9
	// From between 1.3125 and 1.375 every step leaves the interval, so there are dead ends.
	f := fenced{walk{{-1.4}, {0.9}, {0.5}}, -0.3, 1.55}
	dropped := 0
	var cheapest func(x float64, left int) float64
	cheapest = func(x float64, left int) float64 {
		if left == 0 {
			return x * x
		}
		best := math.Inf(1)
		for _, shift := range f.walk {
			next := 0.8*x + shift[0]
			if next < f.low || next > f.high {
				dropped++
				continue
			}
			best = min(best, math.Sin(3*x+shift[0])+discount*cheapest(next, left-1))
		}
		return best
	}
	want := cheapest(0.3, steps)
	for mode := range 4 {
		o := Options{Steps: steps, Choices: 3, Discount: discount, Threads: 2, Cheapest: mode&1 != 0, Shared: mode&2 != 0}
		grown, err := Grow(t.Context(), f, []float64{0.3}, o)
		if err != nil {
			t.Fatal(err)
		}
		got := grown.Levels[0].Values[0]
		if math.Abs(got-want) > 1e-12 || grown.Dropped != dropped || dropped == 0 {
			t.Errorf("mode %d: value %g with %d dropped, want %g with %d", mode, got, grown.Dropped, want, dropped)
		}
	}
}

func TestDroppedLinksSurviveAResume(t *testing.T) {
	stop := errors.New("stopped")
	compared := 0
	for seed := range uint64(30) {
		w, o := randomTree(seed)
		reach := 1.2 * math.Abs(w[0][0])
		f := fenced{w, -reach, reach}
		root := make([]float64, w.Dimension())
		whole, err := Grow(t.Context(), f, root, o)
		if err != nil || whole.Dropped == 0 {
			continue
		}
		compared++
		o.Threads = 3
		first := o
		first.Grown = func(levels []Level) error {
			if len(levels) < 3 {
				return nil
			}
			o.Resume = slices.Clone(levels)
			return stop
		}
		if _, err := Grow(t.Context(), f, root, first); !errors.Is(err, stop) {
			t.Fatal(err)
		}
		if resumed, err := Grow(t.Context(), f, root, o); err != nil || !reflect.DeepEqual(resumed, whole) {
			t.Fatalf("seed %d: the trees differ (%v)", seed, err)
		}
	}
	if compared < 15 {
		t.Errorf("only %d trees had dropped links", compared)
	}
}

func TestATreeWithoutAPathNamesTheLevel(t *testing.T) {
	// The lowest path is 0, 1, 1.8, 2.44, 2.952.
	f := fenced{walk{{1}, {1.1}}, 0, 2.9}
	for mode := range 4 {
		o := Options{Steps: 7, Choices: 2, Discount: 1, Prune: 1e-6, Cheapest: mode&1 != 0, Shared: mode&2 != 0}
		_, err := Grow(t.Context(), f, []float64{0}, o)
		if none, ok := errors.AsType[*NoPathError](err); !ok || none.Level != 3 {
			t.Errorf("mode %d: %v", mode, err)
		}
	}
}
