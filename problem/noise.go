package problem

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/suggest"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
	"github.com/hjbdb/hjbdb/problem/internal/tomltree"
)

// maxNoises bounds the Wiener processes.
const maxNoises = 200

var errNoiseForm = errors.New(`give the noise its coefficient for each state that it drives, as w = { y = "0.1*y" }`)

func (r *fileReader) readNoise(table entry) {
	r.Noise = map[string]map[string]string{}
	for _, noise := range r.members(table, plainName) {
		if !noise.is(tomltree.Table) {
			r.fail(noise, errNoiseForm)
			return
		}
		coefficients := map[string]string{}
		for _, e := range r.members(noise, plainName) {
			coefficients[plainName(e.Key)] = r.text(e)
		}
		r.Noise[plainName(noise.Key)] = coefficients
	}
}

func (s *Spec) appendNoise(out []byte) []byte {
	for _, name := range sortedNames(s.Noise) {
		out = fmt.Appendf(out, "\n[noise.%s]\n", tomltree.Quote(name))
		for _, state := range sortedNames(s.Noise[name]) {
			out = fmt.Appendf(out, "%s = %s\n", tomltree.Quote(state), tomltree.Quote(s.Noise[name][state]))
		}
	}
	return out
}

// readNoise compiles the coefficients. A noise whose coefficients are all 0 is left out, of the hash too.
func (b *builder) readNoise() error {
	if len(b.Noise) > maxNoises {
		return b.mistake("noise", fmt.Errorf("there are %d, past the limit of %d; keep the strongest", len(b.Noise), maxNoises))
	}
	for _, name := range sortedNames(b.Noise) {
		if err := b.addNoise(name); err != nil {
			return err
		}
	}
	if len(b.model.Noise) == 0 {
		return nil
	}
	return b.checkFitsNoise()
}

func (b *builder) addNoise(name string) error {
	key := "noise." + name
	coefficients := b.Noise[name]
	switch {
	case !formula.IsName(name):
		return b.mistake(key, fmt.Errorf("%q is no name; use letters, digits and _, starting with a letter", name))
	case len(coefficients) == 0:
		return b.mistake(key, errNoiseForm)
	}
	for _, state := range sortedNames(coefficients) {
		if _, known := b.States[state]; !known {
			return b.mistake(key+"."+state, fmt.Errorf("there is no state %q; %s", state, suggest.Instead(state, sortedNames(b.States))))
		}
	}
	var parts []*graph.Node
	var ids []string
	for _, state := range b.states {
		part := graph.Vector(make([]float64, len(state.free)))
		if text, given := coefficients[state.Name]; given {
			var id string
			var err error
			if part, id, err = b.readCoefficient(key+"."+state.Name, text, state); err != nil {
				return err
			}
			ids = append(ids, state.Name, id)
		}
		parts = append(parts, part)
	}
	whole := graph.Concat(parts...)
	values, fixed := whole.Constant()
	if !fixed || largest(values) > 0 {
		b.model.Noise = append(b.model.Noise, whole)
		b.dynamics = append(b.dynamics, digest("noise", ids...))
	}
	return nil
}

func (b *builder) readCoefficient(key, text string, state *layout) (coefficient *graph.Node, id string, err error) {
	s := b.scope
	s.rateSize = state.Size
	e, v, err := s.read(text)
	if err == nil {
		err = needLength(e, v, state.Name, state.Size)
	}
	if err != nil {
		return nil, "", b.mistake(key, err)
	}
	coefficient = state.unknowns(v.node)
	b.equations = append(b.equations, equation{key: key, expr: e, node: coefficient, state: state})
	return coefficient, v.id, b.checkStart(key, coefficient, state.free, state.Size)
}

// checkFitsNoise refuses what has no meaning under noise, or no solver.
func (b *builder) checkFitsNoise() error {
	const unsure = "under Gaussian noise no control makes a constraint hold surely; penalise it in the %s cost instead, " +
		"as 100*max(0, y - 1)^2 for y <= 1. `hjbdb simulate --condition` tells how often it is then broken"
	m := &b.model
	remembers := func(c model.Control) bool { return c.SwitchCost != 0 || c.MinHold != 0 || c.MaxRate != 0 }
	switch i := slices.IndexFunc(m.Controls, remembers); {
	case len(b.PathConstraints) > 0:
		return b.mistake("constraints.path", fmt.Errorf(unsure, "running"))
	case len(b.FinalConstraints) > 0:
		return b.mistake("constraints.final", fmt.Errorf(unsure, "final"))
	case m.MinHorizon > 0:
		return b.mistake("horizon", errors.New("a free final time under noise is a problem of optimal stopping, which is not supported; give one final time"))
	case m.Endless():
		return b.mistake("horizon", errors.New("an infinite horizon under noise is not supported; give a finite one, such as 10/discount, whose law at t = 0 is nearly the stationary one"))
	case b.hasAlgebraicEquations():
		return b.mistake("noise", errors.New("it doesn't go with an algebraic equation, where the mass has a row of zeros; solve that equation for its state under [define]"))
	case i >= 0:
		return b.mistake("controls."+m.Controls[i].Name, errors.New("switch_cost, min_hold and max_rate are not supported under noise; "+
			"to limit a rate, make the control a state, and its rate the control"))
	}
	return nil
}
