package search

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
)

// Options bound a search.
type Options struct {
	Controls scale.Controls
	// SamplingTime, unless 0, is the only time after which a control may change.
	SamplingTime float64
	// Routes is the number of paths that are wanted. A convex problem needs one, and only a narrow tree.
	Routes    int
	Threads   int
	MaxMemory int64
}

// Search is a solved tree, and all that is needed to grow it again. Its merge order is by cheapest cost.
type Search struct {
	Space
	Scheme       string
	Dt, Prune    float64
	Steps, Width int
	// Choices are in the model's units.
	Choices [][]float64
	// Tree is nil if no path reaches the end, and Failure then says why.
	Tree    *tree.Tree
	Failure error
}

// Route is a path of the tree: its control in the model's units, and its states in the tree's coordinates.
type Route struct {
	refine.Schedule
	States [][]float64
}

// StateAt interpolates the route's states.
func (r Route) StateAt(time float64) []float64 {
	position := time / r.Horizon() * float64(len(r.Controls))
	k := min(int(position), len(r.Controls)-1)
	share := position - float64(k)
	x := floats.ScaleTo(make([]float64, len(r.States[k])), 1-share, r.States[k])
	floats.AddScaled(x, share, r.States[k+1])
	return x
}

// leastPrune is the distance, in the states' units, within which nodes always merge.
const leastPrune = 1e-4

// maxReducedWidth bounds a reduced model's levels. Its first basis is too rough to tell more paths apart.
const maxReducedWidth = 250

// leastNoisyWidth leaves room for the outcomes of a noise.
const leastNoisyWidth = 200

// Grow searches a model, whose system in the space is given, before any penalty. Under noise there are no routes, but samples.
func Grow(ctx context.Context, m *model.Model, space Space, system *model.System, o Options) (*Search, []Route, error) {
	s := &Search{Space: space, Choices: choices(m.Controls, o.Controls), Prune: leastPrune}
	if err := s.chooseSteps(ctx, m, system, o); err != nil {
		return nil, nil, err
	}
	s.Width = width(system, len(s.Choices), s.Steps, o.Routes)
	if space.Modes != nil {
		s.Width = min(s.Width, maxReducedWidth)
	}
	if len(system.Noise) > 0 {
		s.Width = max(width(system, len(s.Choices)*(2*len(system.Noise)+1), s.Steps, 0), leastNoisyWidth)
	}
	err := s.grow(ctx, m, system, o)
	if _, none := errors.AsType[*tree.NoPathError](err); none && len(m.Path) > 0 {
		s.SoftPath = true
		err = s.grow(ctx, m, system, o)
	}
	if _, full := errors.AsType[*tree.MemoryError](err); full || ctx.Err() != nil {
		return nil, nil, cmp.Or(ctx.Err(), err)
	}
	s.Failure = err
	if s.Tree == nil || len(system.Noise) > 0 {
		return s, nil, nil
	}
	var routes []Route
	for _, path := range s.Tree.DistinctPaths(o.Routes) {
		route := Route{Schedule: refine.Schedule{Times: []float64{0}}}
		for k, choice := range path.Choices {
			route.Times = append(route.Times, float64(k+1)*s.Dt)
			route.Controls = append(route.Controls, s.Choices[choice])
		}
		route.Times[s.Steps] = scale.TypicalHorizon(m)
		for _, state := range path.States {
			route.States = append(route.States, state[:len(system.Initial)])
		}
		routes = append(routes, route)
	}
	return s, routes, nil
}

// width returns as many nodes a level as a fixed amount of work pays for.
func width(system *model.System, choices, steps, routes int) int {
	const work, least, most = 4e6, 20, 1000
	if routes == 1 {
		return least
	}
	node := 20 + len(system.Initial)*max(len(system.Initial), graph.Width(system.Rate)/2)
	return int(min(max(work/float64(steps*choices*node), least), most))
}

func (s *Search) grow(ctx context.Context, m *model.Model, system *model.System, o Options) error {
	system = s.penalised(system, m)
	st, err := stepper.New(system, s.Scheme, s.Dt, s.Choices)
	if err != nil {
		return err
	}
	s.Tree, err = tree.Grow(ctx, st, st.Root(), tree.Options{
		Steps: s.Steps, Choices: st.Branches(), Chances: st.Chances(), Discount: st.Discount(1), Prune: s.Prune, MaxWidth: s.Width,
		Cheapest: true, KeepPaths: true, Threads: o.Threads, MaxMemory: o.MaxMemory,
	})
	return err
}

const (
	minSteps, maxSteps = 10, 160
	// maxDrift is the share of a path's length by which halving its steps may move their ends.
	maxDrift = 0.02
)

// chooseSteps takes the fewest steps, and the scheme, that follow the dynamics.
func (s *Search) chooseSteps(ctx context.Context, m *model.Model, system *model.System, o Options) error {
	horizon := scale.TypicalHorizon(m)
	fewest, most := minSteps, maxSteps
	for _, c := range m.Controls {
		if c.Values != nil {
			fewest = max(fewest, 4*minSteps)
		}
		if c.MinHold > 0 {
			fewest = max(fewest, min(int(math.Ceil(2*horizon/c.MinHold)), maxSteps))
		}
	}
	if samples := math.Round(horizon / o.SamplingTime); samples <= maxSteps {
		fewest = max(int(samples), 1)
		most = fewest
	}
	bare := *system
	bare.Path, bare.Terminal, bare.Controls = nil, nil, nil
	least := math.Inf(1)
	for steps := fewest; steps <= most && least > maxDrift; steps *= 2 {
		before := least
		for _, scheme := range []string{"trapezoid", "implicit-euler"} {
			drift := s.drift(ctx, &bare, scheme, horizon/float64(steps), steps)
			if drift < 0.7*least || s.Steps == 0 {
				least = drift
				s.Scheme, s.Steps = scheme, steps
			}
		}
		if least == before && least < 10*maxDrift {
			break // more steps don't help, as after the jumps of a stiff system
		}
	}
	s.Dt = horizon / float64(s.Steps)
	return ctx.Err()
}

// drift takes each step of a path whole and in halves, and returns the distances between the ends over the path's length.
// The path changes its choice three times. It stops where a step fails.
func (s *Search) drift(ctx context.Context, system *model.System, scheme string, dt float64, steps int) float64 {
	whole, errWhole := stepper.New(system, scheme, dt, s.Choices)
	half, errHalf := stepper.New(system, scheme, dt/2, s.Choices)
	if errWhole != nil || errHalf != nil {
		return math.Inf(1)
	}
	last := len(s.Choices) - 1
	x := system.Initial
	var drift, length float64
	for k := range steps {
		choice := []int{last / 2, last, 0, last / 2}[4*k/steps]
		next, _, err := whole.Step(ctx, k, x, choice)
		middle, _, errFirst := half.Step(ctx, 2*k, x, choice)
		if err != nil || errFirst != nil {
			break
		}
		end, _, err := half.Step(ctx, 2*k+1, middle, choice)
		if err != nil {
			break
		}
		// Far from the start, distances count relative to the state.
		size := 1 + floats.Norm(end, 2)
		drift += floats.Distance(end, next, 2) / size
		length += floats.Distance(end, x, 2) / size
		x = end
	}
	if length == 0 {
		return math.MaxFloat64
	}
	return drift / length
}
