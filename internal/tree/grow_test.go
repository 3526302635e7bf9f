package tree

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// walk shrinks a state and adds one of its shifts.
type walk [][]float64

func (w walk) Dimension() int           { return len(w[0]) }
func (walk) Batch() int                 { return 1 }
func (walk) Prepare(int)                {}
func (w walk) Worker() Worker           { return w }
func (walk) Final(_, _ []float64) error { return nil }

func (w walk) Expand(_ context.Context, parents, children, _ []float64) error {
	for parent := range slices.Chunk(parents, len(w[0])) {
		for _, shift := range w {
			children = children[len(floats.AddScaledTo(children[:len(shift)], shift, 0.8, parent)):]
		}
	}
	return nil
}

func TestPruningMatchesAllPairs(t *testing.T) {
	for seed := range uint64(24) {
		rng := rand.New(rand.NewPCG(seed, 0))
		d, w := []int{1, 2, 5, 300}[seed%4], make(walk, 4)
		for c := range w {
			for range d {
				w[c] = append(w[c], rng.NormFloat64()/math.Sqrt(float64(d)))
			}
		}
		o := Options{Steps: 5, Choices: len(w), Prune: 0.4 * rng.Float64(), Threads: []int{1, 2, 7}[seed%3], KeepStates: true}
		grown, err := Grow(t.Context(), w, make([]float64, d), o)
		if err != nil {
			t.Fatal(err)
		}
		for n, level := range grown.Levels[:o.Steps] {
			children := make([]float64, len(level.Links)*d)
			_ = w.Expand(t.Context(), slices.Concat(level.States...), children, nil)
			var kept [][]float64
			for k, link := range level.Links {
				child, nearest, least := children[k*d:][:d], len(kept), o.Prune
				for i, node := range kept {
					if distance := floats.Distance(child, node, 2); distance < least {
						nearest, least = i, distance
					}
				}
				if nearest == len(kept) {
					kept = append(kept, child)
				}
				if int(link) != nearest {
					t.Fatalf("seed %d, level %d: link %d is %d, want %d", seed, n, k, link, nearest)
				}
			}
		}
	}
}

func TestGrowthStops(t *testing.T) {
	w, o := walk{{0}, {1}}, Options{Steps: 30, Choices: 2, MaxMemory: 1 << 20}
	_, err := Grow(t.Context(), w, []float64{0}, o)
	if full, ok := errors.AsType[*MemoryError](err); !ok || full.Level < 10 || full.Level > 17 {
		t.Errorf("with 1 MiB: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Grow(ctx, w, []float64{0}, o); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}
