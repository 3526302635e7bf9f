package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

const (
	// maxVectorControls bounds the elements of all vector controls together.
	maxVectorControls = 1000
	// maxValues bounds the listed values of one control.
	maxValues = 1000
)

func (s *Spec) controlNames() []string {
	names := sortedNames(s.Controls)
	for name := range s.ControlOptions {
		names = append(names, name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (s *Spec) isControl(name string) bool {
	_, hasRange := s.Controls[name]
	_, hasOptions := s.ControlOptions[name]
	return hasRange || hasOptions
}

func (b *builder) defineControls() error {
	names := b.controlNames()
	if len(names) == 0 {
		return b.mistake("controls", errors.New("there is no control; add one under [controls], as u = [-1, 1]"))
	}
	room := maxVectorControls
	for _, name := range names {
		c, err := b.readControl(name)
		if err != nil {
			return err
		}
		key := "controls." + name + ".size"
		size := b.ControlOptions[name].Size
		if b.source.given(key, float64(size)) {
			if size, err = b.count(key, size); err != nil {
				return err
			}
		}
		room -= size
		if room < 0 {
			return b.mistake(key, fmt.Errorf("the vector controls are past the limit of %d elements; act through fewer shapes, as B*u", maxVectorControls))
		}
		b.addControl(c, size)
	}
	return nil
}

// addControl defines a scalar control or, unless size is 0, a vector of such.
func (b *builder) addControl(c model.Control, size int) {
	m := &b.model
	v := value{node: graph.Control(len(m.Controls)), id: digest("control", c.Name)}
	if size == 0 {
		m.Controls = append(m.Controls, c)
	} else {
		elements := make([]*graph.Node, size)
		for i := range elements {
			elements[i] = graph.Control(len(m.Controls))
			element := c
			element.Name = fmt.Sprintf("%s[%d]", c.Name, i+1)
			element.Vector = c.Name
			m.Controls = append(m.Controls, element)
		}
		v = value{node: graph.Concat(elements...), id: digest("control", c.Name, strconv.Itoa(size))}
	}
	b.names[c.Name] = v
	b.dynamics = append(b.dynamics, v.id)
	b.objective = append(b.objective, digestNumbers(c.Low, c.High))
	if c.Values != nil {
		b.objective = append(b.objective, digest("values", digestNumbers(c.Values...), digestNumbers(c.SwitchCost, c.MinHold)))
	}
	if c.MaxRate != 0 {
		b.objective = append(b.objective, digest("max_rate", digestNumbers(c.MaxRate)))
	}
	if c.Initial != nil {
		b.objective = append(b.objective, digest("initial", digestNumbers(*c.Initial)))
	}
}

// readControl returns a scalar control, or what each element of a vector is.
func (b *builder) readControl(name string) (c model.Control, err error) {
	key := "controls." + name
	options := b.ControlOptions[name]
	if c, err = b.readAllowed(name); err != nil {
		return c, err
	}
	if c.SwitchCost, err = b.nonNegative(key+".switch_cost", options.SwitchCost); err != nil {
		return c, err
	}
	if c.MinHold, err = b.nonNegative(key+".min_hold", options.MinHold); err != nil {
		return c, err
	}
	if c.MaxRate, err = b.positive(key+".max_rate", options.MaxRate); err != nil {
		return c, err
	}
	switch {
	case c.Values == nil && c.SwitchCost+c.MinHold > 0:
		return c, b.mistake(key, errors.New("switch_cost and min_hold are for listed values; give values = [0, 1] in place of the range, or use max_rate"))
	case c.Values != nil && c.MaxRate > 0:
		return c, b.mistake(key+".max_rate", errors.New("listed values change by jumps; use min_hold, or give a range in place of the values"))
	case options.Initial == nil:
		return c, nil
	}
	key += ".initial"
	initial, err := b.number(key, *options.Initial)
	switch {
	case err != nil:
		return c, err
	case c.Values != nil && !slices.Contains(c.Values, initial):
		return c, b.mistake(key, fmt.Errorf("%v is not among the values; give one of them", initial))
	case initial < c.Low || initial > c.High:
		return c, b.mistake(key, fmt.Errorf("%v is outside the range; give a value from %v to %v", initial, c.Low, c.High))
	}
	c.Initial = &initial
	return c, nil
}

// readAllowed returns a control with its range, and its values if they are listed.
func (b *builder) readAllowed(name string) (model.Control, error) {
	key := "controls." + name
	c := model.Control{Name: name}
	bounds, hasRange := b.Controls[name]
	listed := b.ControlOptions[name].Values
	switch {
	case hasRange == (listed != nil):
		return c, b.mistake(key, errors.New("give either a range, as { range = [0, 1] }, or values, as { values = [0, 1] }"))
	case hasRange:
		r, err := b.interval(key, bounds, b.bound)
		return model.Control{Name: name, Low: r.Low, High: r.High}, err
	case len(listed) == 0 || len(listed) > maxValues:
		return c, b.mistake(key+".values", fmt.Errorf("there are %d; list from 1 to the limit of %d, or give a range", len(listed), maxValues))
	}
	for i, given := range listed {
		v, err := b.number(fmt.Sprint(key, ".values.", i), given)
		if err != nil {
			return c, err
		}
		c.Values = append(c.Values, v)
	}
	slices.Sort(c.Values)
	c.Values = slices.Compact(c.Values)
	c.Low = c.Values[0]
	c.High = c.Values[len(c.Values)-1]
	return c, nil
}

// trialControls returns the controls at a share, from 0 to 1, of their ranges, or of a part of an infinite one.
func (b *builder) trialControls(share float64) []float64 {
	u := make([]float64, len(b.model.Controls))
	for i, c := range b.model.Controls {
		switch {
		case finite(c.Low, c.High):
			u[i] = c.Low + share*(c.High-c.Low)
		case finite(c.Low):
			u[i] = c.Low + share*max(1, math.Abs(c.Low))
		case finite(c.High):
			u[i] = c.High - share*max(1, math.Abs(c.High))
		default:
			u[i] = 3*share - 1
		}
	}
	return u
}
