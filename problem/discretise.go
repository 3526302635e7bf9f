package problem

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/graph"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/sparse"
)

// discretise returns the model, and the canonical texts of its dynamics and of the rest.
func (f *file) discretise() (m *model.Model, dynamics, objective string, err error) {
	if !finite(f.Horizon, f.Discount) || f.Horizon <= 0 || f.Discount < 0 || len(f.Controls) == 0 || len(f.States) == 0 {
		return nil, "", "", errors.New("give a positive horizon, no negative discount, and at least one control and one state")
	}
	states, kind := slices.Sorted(maps.Keys(f.States)), ""
	held := make([]float64, len(states))
	for i, name := range states {
		if len(f.Grid.Points) == 0 && f.States[name].Boundary == nil {
			continue
		}
		var own string
		if own, held[i], err = boundaryOf(f.States[name].Boundary); err != nil {
			return nil, "", "", fmt.Errorf("states.%s: %w", name, err)
		}
		if kind = cmp.Or(kind, own); kind != own {
			return nil, "", "", errors.New("give all states the same kind of boundary")
		}
	}
	g, err := newGrid(f.Grid.Domain, f.Grid.Points, kind)
	if err != nil {
		return nil, "", "", err
	}
	m = &model.Model{Horizon: f.Horizon, Discount: f.Discount}
	s := &scope{grid: g, names: map[string]term{"pi": literal(math.Pi), "t": {node: graph.Time(), text: "t"}}}
	define := func(name string, t term) {
		if _, taken := s.names[name]; taken {
			err = cmp.Or(err, fmt.Errorf("the name %q is taken; choose another", name))
		}
		s.names[name] = t
	}
	for k, a := range g.axes {
		x := make([]float64, g.size)
		for point := range x {
			x[point] = a.low + a.h*float64(a.index(point))
		}
		m.Axes = append(m.Axes, model.Axis{Low: a.low, Spacing: a.h, Points: a.points})
		name := fmt.Sprint("x", k+1)
		define(name, term{node: graph.Vector(x), text: name})
	}
	for name, v := range f.Parameters {
		if define(name, literal(v)); !finite(v) {
			return nil, "", "", fmt.Errorf("parameters.%s must be a finite number", name)
		}
	}
	for i, name := range slices.Sorted(maps.Keys(f.Controls)) {
		r := f.Controls[name]
		if len(r) != 2 || !finite(r...) || r[0] > r[1] {
			return nil, "", "", fmt.Errorf("controls.%s must be a range [low, high] with low <= high", name)
		}
		m.Controls = append(m.Controls, model.Control{Name: name, Low: r[0], High: r[1]})
		define(name, term{node: graph.Control(i), text: name})
		dynamics += name + ";"
	}
	var free []int32
	pinned := make([]float64, g.size)
	for point := range g.size {
		if kind == "dirichlet" && slices.ContainsFunc(g.axes, func(a axis) bool { return a.edge(point) }) {
			pinned[point] = 1
		} else {
			free = append(free, int32(point))
		}
	}
	x, embedding := graph.Unknowns(len(free)*len(states)), sparse.Selection(free, g.size).Transpose()
	for i, name := range states {
		own := graph.Linear(sparse.Selection(sparse.Range(x.Len())[i*len(free):][:len(free)], x.Len()), x)
		offset := graph.Binary(graph.Mul, graph.Scalar(held[i]), graph.Vector(pinned))
		define(name, term{node: graph.Binary(graph.Add, offset, graph.Linear(embedding, own)), text: name})
		m.Fields = append(m.Fields, model.Field{Name: name, Start: i * g.size, Size: g.size})
		m.Offset = append(m.Offset, graph.Eval(offset, nil, 0, nil)...)
		for _, point := range free {
			m.Free = append(m.Free, int32(i*g.size)+point)
		}
	}
	read := func(key string, value any, canonical *string) *graph.Node {
		t, parseErr := s.parse(value)
		if parseErr != nil {
			err = cmp.Or(err, fmt.Errorf("%s: %w", key, parseErr))
			return graph.Scalar(0)
		}
		*canonical += key + "=" + t.text + ";"
		return t.node
	}
	dynamics += fmt.Sprint(g.axes, kind, held)
	f.scope = *s
	var rates []*graph.Node
	for _, name := range states {
		initial := graph.Rows(graph.Spread(read("states."+name+".initial", f.States[name].Initial, &dynamics), g.size), free)
		if initial.Uses(graph.UsesState|graph.UsesControl) || !finite(graph.Eval(initial, nil, 0, nil)...) {
			return nil, "", "", fmt.Errorf("states.%s.initial must be finite, and use no state or control", name)
		}
		m.Initial = append(m.Initial, graph.Eval(initial, nil, 0, nil)...)
		rates = append(rates, graph.Rows(graph.Spread(read("states."+name+".rate", f.States[name].Rate, &dynamics), g.size), free))
	}
	m.Rate, s.sums, objective = graph.Concat(rates...), true, fmt.Sprint(m.Horizon, m.Discount, m.Controls)
	if f.Cost.Final == nil {
		f.Cost.Final = "0"
	}
	m.Running, m.Final = read("cost.running", f.Cost.Running, &objective), read("cost.final", f.Cost.Final, &objective)
	if m.Running.Len() != 1 || m.Final.Len() != 1 || m.Final.Uses(graph.UsesControl) {
		err = cmp.Or(err, errors.New("costs must be scalars, as integral(y^2) is, and the final one must use no control"))
	}
	return m, dynamics, objective, err
}
