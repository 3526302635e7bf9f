package problem

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
	"github.com/hjbdb/hjbdb/problem/internal/grid"
)

const (
	// maxDimension bounds the length of a state, and so the points of a grid.
	maxDimension = 1 << 24
	// maxNames bounds the parameters, controls, states, data and definitions together.
	maxNames = 10_000
)

// builder discretises a Spec, one step after another.
type builder struct {
	*Spec
	scope
	model     model.Model
	states    []*layout
	equations []equation
	// dynamics and objective collect what the two hashes cover.
	dynamics, objective []string
	parameters          map[string]float64
	accuracy            float64
}

// New checks and discretises a problem. It keeps no reference to the maps and slices of spec.
func New(spec Spec) (*Problem, error) {
	spec.Name, spec.Final = cmp.Or(spec.Name, "problem"), cmp.Or(spec.Final, "0")
	b := &builder{Spec: &spec, scope: newScope()}
	for _, step := range []func() error{
		b.checkNames, b.parseDefinitions, b.defineParameters, b.readHorizon, b.readDiscount, b.readAccuracy,
		b.defineGrid, b.defineData, b.defineControls, b.layOutStates, b.readSlopes, b.checkDefinitions,
		b.readRates, b.readMass, b.readNoise, b.readCosts, b.readConstraints, b.checkStationary, b.findBreaks,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	dynamics := digest("dynamics", b.dynamics...)
	m := b.model
	m.Ties = *b.ties
	return &Problem{
		name: spec.Name, id: digest("problem", append(b.objective, dynamics)...), dynamics: dynamics,
		archive: spec.archive(), model: &m, scope: b.scope, equations: b.equations, parameters: b.parameters, accuracy: b.accuracy,
		warnings: slices.Sorted(maps.Keys(b.warnings)),
	}, nil
}

func (b *builder) mistake(key string, err error) error {
	if inner, ok := errors.AsType[*definitionError](err); ok {
		return b.source.mistake("define."+inner.name, inner.err)
	}
	return b.source.mistake(key, err)
}

// checkNames checks that every name can stand in an expression, and means one thing.
func (b *builder) checkNames() error {
	owners := map[string]string{"t": "the time", "pi": "a constant", "π": "a constant"}
	for _, name := range axisNames[:min(len(b.Grid), grid.MaxAxes)] {
		owners[name] = "an axis"
	}
	for _, table := range []struct {
		key, owner string
		names      []string
	}{
		{"states", "a state", sortedNames(b.States)}, {"controls", "a control", b.controlNames()},
		{"data", "data", sortedNames(b.Data)}, {"parameters", "a parameter", sortedNames(b.Parameters)},
		{"define", "a definition", sortedNames(b.Definitions)},
	} {
		for _, name := range table.names {
			key := table.key + "." + name
			switch {
			case !formula.IsName(name) || name != formula.Plain(name):
				return b.mistake(key, fmt.Errorf("%q can't stand in an expression; use letters, digits and _, starting with a letter", name))
			case owners[name] != "":
				return b.mistake(key, fmt.Errorf("the name %q is taken by %s; choose another", name, owners[name]))
			case len(owners) > maxNames:
				return b.mistake(key, fmt.Errorf("there are more than %d names; use vectors", maxNames))
			}
			owners[name] = table.owner
		}
	}
	return nil
}

func (b *builder) defineData() (err error) {
	for _, name := range sortedNames(b.Data) {
		if b.names[name], err = b.Data[name].value(b.grid.Shape()); err != nil {
			return b.mistake("data."+name, err)
		}
	}
	return nil
}

func (b *builder) readRates() error {
	var rates []*graph.Node
	for _, state := range b.states {
		key, s := state.key("rate"), b.scope
		s.rateSize = state.Size
		e, v, err := s.read(b.States[state.Name].Rate)
		if err == nil {
			err = needLength(e, v, state.Name, state.Size)
		}
		if err != nil {
			return b.mistake(key, err)
		}
		rate := state.unknowns(v.node)
		if err := b.checkStart(key, rate, state.free, state.Size); err != nil {
			return err
		}
		rates, b.equations = append(rates, rate), append(b.equations, equation{key: key, expr: e, node: rate, state: state})
		b.dynamics = append(b.dynamics, digest("rate", v.id))
	}
	b.model.Rate = graph.Concat(rates...)
	return nil
}

func (b *builder) readCosts() (err error) {
	if b.model.Running, err = b.readCost("cost.running", b.Running); err != nil {
		return err
	}
	if b.model.Final, err = b.readCost("cost.final", b.Final); err != nil {
		return err
	}
	if final := b.equations[len(b.equations)-1]; b.model.Final.Uses(graph.UsesControl) && b.inputsOf(final.expr).control != "" {
		return b.mistake("cost.final", errors.New("no control acts at the final time; move that term to the running cost"))
	}
	return b.checkStart("cost.running", b.model.Running, []int32{0}, 1)
}

func (b *builder) readCost(key, text string) (*graph.Node, error) {
	e, v, err := b.read(text)
	if err != nil {
		return nil, b.mistake(key, err)
	}
	if !v.scalar() {
		advice := "sum(y^2), dot(c, y) or dot(y, M*y)"
		if len(b.grid) > 0 {
			advice = "integral(y^2), " + advice
		}
		return nil, b.mistake(key, fmt.Errorf("%s is %v, but a cost is a scalar; total it, as in %s", e, v, advice))
	}
	b.equations, b.objective = append(b.equations, equation{key: key, expr: e, node: v.node}), append(b.objective, v.id)
	return v.node, nil
}

// checkStart fails if an expression is not finite at the initial state, whichever of a few times and
// controls is tried. One alone would not do: 1/t and log(u) are fine for many trees.
// The expression's elements belong to the given points of a vector of the given size.
func (b *builder) checkStart(key string, n *graph.Node, points []int32, size int) error {
	m := &b.model
	var broken int
	for _, share := range []float64{0.37, 0, 1} {
		broken = slices.IndexFunc(graph.Eval(n, m.Initial, share*min(m.Horizon, math.MaxFloat32), b.trialControls(share)), notFinite)
		if broken < 0 {
			return nil
		}
	}
	point := int(points[broken])
	advice := "look for a division by zero, or the log or root of a negative number"
	if len(b.grid) > 0 && size == b.grid.Size() && b.grid.Coordinates(0)[point] == 0 {
		advice += `. If x1 is a radius, add coordinates = "cylindrical" or "spherical" under [grid], and write laplace(y) or diffuse(k, y)`
	}
	return b.mistake(key, fmt.Errorf("it is not finite at the initial state%s; %s", b.place(size, point), advice))
}
