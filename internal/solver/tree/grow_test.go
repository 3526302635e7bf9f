package tree

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// walk shrinks a state and adds one of its shifts.
type walk [][]float64

func (w walk) Dimension() int { return len(w[0]) }
func (walk) Batch() int       { return 1 }
func (walk) Prepare(int)      {}
func (w walk) Worker() Worker { return w }

func (w walk) Final(states, costs []float64) error {
	for i := range costs {
		costs[i] = math.Pow(states[i*len(w[0])], 2)
	}
	return nil
}

func (w walk) step(x []float64, c int) (child []float64, cost float64) {
	return floats.AddScaledTo(make([]float64, len(x)), w[c], 0.8, x), math.Sin(3*x[0] + w[c][0])
}

func (w walk) Expand(_ context.Context, parents, children, costs []float64) error {
	d := len(w[0])
	for k := range len(parents) / d * len(w) {
		x := parents[k/len(w)*d:][:d]
		shift := w[k%len(w)]
		floats.AddScaledTo(children[k*d:][:d], shift, 0.8, x)
		costs[k] = math.Sin(3*x[0] + shift[0])
	}
	return nil
}

// randomTree returns a walk and options that differ in every respect between seeds.
func randomTree(seed uint64) (walk, Options) {
	rng := rand.New(rand.NewPCG(seed, 0))
	d, w := []int{1, 2, 5, 9, 300}[seed%5], make(walk, 4)
	for c := range w {
		for range d {
			w[c] = append(w[c], rng.NormFloat64()/math.Sqrt(float64(d)))
		}
	}
	return w, Options{
		Steps: 6 - d/300, Choices: len(w), Discount: 0.9, Prune: 0.4 * rng.Float64() * float64(min(1, rng.IntN(8))), Threads: []int{1, 2, 7}[seed%3],
		KeepStates: rng.IntN(2) == 0, Cheapest: rng.IntN(2) == 0, Shared: rng.IntN(3) == 0, MaxWidth: rng.IntN(2) * (5 + rng.IntN(90)),
	}
}

type keptNode struct {
	state []float64
	spent float64
}

// greedy compares each candidate with every kept node. It returns the kept nodes, old and new, and the links.
func greedy(w walk, o Options, level int, parents, old []keptNode, threshold float64) (kept []keptNode, links []uint32) {
	var candidates []keptNode
	var order []int
	for k := range len(parents) * len(w) {
		child, cost := w.step(parents[k/len(w)].state, k%len(w))
		candidates, order = append(candidates, keptNode{child, parents[k/len(w)].spent + math.Pow(o.Discount, float64(level))*cost}), append(order, k)
	}
	if o.Cheapest {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(candidates[a].spent, candidates[b].spent) })
	}
	kept, links = slices.Clone(old), make([]uint32, len(order))
	for _, k := range order {
		nearest, least := len(kept), threshold*threshold
		for i, node := range kept {
			squared := 0.0
			for j := 0; j < len(node.state) && squared < least; j++ {
				squared += (node.state[j] - candidates[k].state[j]) * (node.state[j] - candidates[k].state[j])
			}
			if squared < least {
				nearest, least = i, squared
			}
		}
		if links[k] = uint32(nearest); nearest == len(kept) {
			kept = append(kept, candidates[k])
		}
	}
	return kept, links
}

func TestPruningMatchesAllPairs(t *testing.T) {
	for seed := range uint64(90) {
		w, o := randomTree(seed)
		parents := []keptNode{{state: make([]float64, w.Dimension())}}
		grown, err := Grow(t.Context(), w, parents[0].state, o)
		if err != nil {
			t.Fatal(err)
		}
		var old []keptNode
		for n, level := range grown.Levels[:o.Steps] {
			if o.Shared {
				old = append(old, parents...)
			}
			next := grown.Levels[n+1]
			kept, links := greedy(w, o, n, parents, old, next.Threshold)
			if !slices.Equal(level.Links, links) || next.Size != len(kept)-len(old) {
				t.Fatalf("seed %d, level %d: the links differ", seed, n)
			}
			if next.Threshold != o.Prune {
				tighter, _ := greedy(w, o, n, parents, old, next.Threshold/1.25)
				if len(tighter)-len(old) <= o.MaxWidth || o.MaxWidth == 0 {
					t.Fatalf("seed %d, level %d: the threshold rose to %g without need", seed, n, next.Threshold)
				}
			}
			if parents = kept[len(old):]; o.MaxWidth > 0 && len(parents) > o.MaxWidth {
				t.Fatalf("seed %d, level %d: %d nodes pass the width %d", seed, n, len(parents), o.MaxWidth)
			}
			states := slices.Concat(next.States...)
			for i, node := range parents {
				if o.KeepStates && !slices.Equal(states[i*len(node.state):][:len(node.state)], node.state) ||
					!o.KeepStates && int(links[next.Origins[i]]) != len(old)+i {
					t.Fatalf("seed %d, level %d: node %d has the wrong state or origin", seed, n+1, i)
				}
			}
		}
	}
}

func TestResumingGivesTheSameTree(t *testing.T) {
	stop := errors.New("stopped")
	for seed := range uint64(30) {
		w, o := randomTree(seed)
		root := make([]float64, w.Dimension())
		whole, err := Grow(t.Context(), w, root, o)
		if err != nil {
			t.Fatal(err)
		}
		first := o
		first.Grown = func(levels []Level) error {
			if len(levels) < 2+int(seed%3) {
				return nil
			}
			o.Resume = slices.Clone(levels)
			return stop
		}
		if _, err := Grow(t.Context(), w, root, first); !errors.Is(err, stop) {
			t.Fatal(err)
		}
		if resumed, err := Grow(t.Context(), w, root, o); err != nil || !reflect.DeepEqual(resumed, whole) {
			t.Fatalf("seed %d: the trees differ (%v)", seed, err)
		}
	}
}

func TestGrowthStops(t *testing.T) {
	w, o := walk{{0}, {1}}, Options{Steps: 30, Choices: 2, MaxMemory: 8 << 20, Threads: 2, KeepStates: true}
	_, err := Grow(t.Context(), w, []float64{0}, o)
	full, ok := errors.AsType[*MemoryError](err)
	if !ok || full.Level < 14 || full.Level > 19 || full.Width == 0 {
		t.Fatalf("with 8 MiB: %v", err)
	}
	o.MaxWidth = full.Width
	if _, err := Grow(t.Context(), w, []float64{0}, o); err != nil {
		t.Errorf("with the suggested width %d: %v", o.MaxWidth, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Grow(ctx, w, []float64{0}, o); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}
