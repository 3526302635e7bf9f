package problem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// layout places a named state in a user's state and among the unknowns.
type layout struct {
	model.Field
	offGrid bool
	// free lists the state's own points that are unknowns; the first of them is unknown number first.
	free  []int32
	first int
	// offset has the fixed Dirichlet values, and zeros at the other points.
	offset []float64
	// moving, unless nil, is the part of the state that is a function of the time and the controls.
	moving *graph.Node
	// node is the whole state: the unknowns, offset and moving.
	node   *graph.Node
	slopes []*slope
	edges  edges
}

func (l *layout) key(name string) string { return "states." + l.Name + "." + name }

// unknowns returns the elements of a scalar or a field that belong to the free points.
func (l *layout) unknowns(field *graph.Node) *graph.Node {
	return graph.Rows(graph.Spread(field, l.Size), l.free)
}

// layOutStates fixes the unknowns and their initial values, and then defines the states' names.
func (b *builder) layOutStates() error {
	if len(b.States) == 0 {
		return b.mistake("states", errors.New("there is no state; add [states.y] with its initial and rate"))
	}
	for _, name := range sortedNames(b.States) {
		if err := b.addState(name); err != nil {
			return err
		}
	}
	b.weigh()
	x := graph.Unknowns(len(b.model.Free))
	for _, state := range b.states {
		entries := make([]sparse.Entry, len(state.free))
		for i, point := range state.free {
			entries[i] = sparse.Entry{Row: point, Col: int32(state.first + i), Value: 1}
		}
		own := graph.Linear(sparse.New(state.Size, x.Len(), entries), x)
		if state.moving != nil {
			own = graph.Binary(graph.Add, own, state.moving)
		}
		state.node = graph.Binary(graph.Add, graph.Vector(state.offset), own)
		v := value{node: state.node, id: digest("state", state.Name)}
		if state.Size > 1 {
			v.edges = state.edges
		}
		b.names[state.Name] = v
	}
	b.joinMoving()
	return nil
}

// joinMoving sets the moving part of a user's state, if there is any.
func (b *builder) joinMoving() {
	if !slices.ContainsFunc(b.states, func(l *layout) bool { return l.moving != nil }) {
		return
	}
	parts := make([]*graph.Node, len(b.states))
	for i, state := range b.states {
		parts[i] = graph.Spread(cmp.Or(state.moving, graph.Scalar(0)), state.Size)
	}
	b.model.Moving = graph.Concat(parts...)
}

// weigh gives each unknown its quadrature weight.
func (b *builder) weigh() {
	if len(b.grid) == 0 {
		return
	}
	onGrid := b.grid.Quadrature().Value
	b.model.Weights = slices.Repeat([]float64{1}, len(b.model.Free))
	for _, state := range b.states {
		if state.offGrid {
			continue
		}
		for i, point := range state.free {
			b.model.Weights[state.first+i] = onGrid[point]
		}
	}
}

func (b *builder) addState(name string) error {
	m := &b.model
	state := &layout{Field: model.Field{Name: name, Start: len(m.Offset)}, first: len(m.Free)}
	e, initial, err := b.readInitial(b.States[name].Initial)
	if err != nil {
		return b.mistake(state.key("initial"), err)
	}
	if err := b.measure(state, initial); err != nil {
		return err
	}
	if err := needLength(e, initial, name, state.Size); err != nil {
		return b.mistake(state.key("initial"), err)
	}
	b.dynamics = append(b.dynamics, digest("state", name, strconv.Itoa(state.Size), initial.id))
	held, err := b.applyBoundary(state)
	if err != nil {
		return err
	}
	values := graph.Eval(initial.node, nil, 0, nil)
	state.free = make([]int32, 0, state.Size)
	m.Free = slices.Grow(m.Free, state.Size)
	m.Initial = slices.Grow(m.Initial, state.Size)
	for point, isHeld := range held {
		if isHeld {
			continue
		}
		v := values[point%len(values)]
		if notFinite(v) {
			return b.mistake(state.key("initial"), fmt.Errorf("%s is %v%s; make it finite everywhere", e, v, b.place(state.Size, point)))
		}
		state.free = append(state.free, int32(point))
		m.Free = append(m.Free, int32(state.Start+point))
		m.Initial = append(m.Initial, v)
	}
	m.Offset = append(m.Offset, state.offset...)
	m.Fields = append(m.Fields, state.Field)
	b.states = append(b.states, state)
	if state.moving == nil {
		return nil
	}
	if err := b.checkStart(state.key("boundary"), state.moving, sparse.Range(state.Size), state.Size); err != nil || b.States[name].Mass == "" {
		return err
	}
	if err := b.couple(state, values); err != nil {
		return b.mistake(state.key("mass"), err)
	}
	return nil
}

func (b *builder) readInitial(text string) (*formula.Expr, value, error) {
	e, err := formula.Parse(text)
	if err != nil {
		return nil, value{}, err
	}
	if name := b.inputsOf(e).either(); name != "" {
		return nil, value{}, fmt.Errorf("it uses %s, which has no value yet; use only the coordinates, parameters and data", name)
	}
	v, err := b.vector(e)
	return e, v, err
}

// measure sets the state's size: the one given, else the grid's, else that of its initial value.
func (b *builder) measure(state *layout, initial value) (err error) {
	key, given := state.key("size"), b.States[state.Name].Size
	switch {
	case b.source.given(key, float64(given)):
		if state.Size, err = b.count(key, given); err != nil {
			return err
		}
	case len(b.grid) > 0:
		state.Size = b.grid.Size()
	default:
		state.Size = initial.node.Len()
	}
	if state.Start+state.Size > maxDimension {
		return b.mistake(key, fmt.Errorf("the states together are past the limit of %d values; use a coarser grid", maxDimension))
	}
	state.offGrid = len(b.grid) == 0 || state.Size != b.grid.Size()
	return nil
}

// place says where a point of a vector of the given size is, for a message.
func (b *builder) place(size, point int) string {
	if size == 1 {
		return ""
	}
	if size != b.grid.Size() {
		return fmt.Sprintf(" in element %d", point+1)
	}
	text := " at"
	for k := range b.grid {
		text += fmt.Sprintf(" %s = %g", axisNames[k], b.grid.Coordinates(k)[point])
	}
	return text
}
