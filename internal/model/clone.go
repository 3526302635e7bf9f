package model

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Clone returns a model through which m can't be changed. The two share only the insides of their expressions.
func (m *Model) Clone() *Model {
	c := *m
	c.Breaks = slices.Clone(m.Breaks)
	c.Free = slices.Clone(m.Free)
	c.Offset = slices.Clone(m.Offset)
	c.Initial = slices.Clone(m.Initial)
	c.Weights = slices.Clone(m.Weights)
	c.Axes = slices.Clone(m.Axes)
	c.Fields = slices.Clone(m.Fields)
	c.Moving = m.Moving.Clone()
	c.Rate = m.Rate.Clone()
	c.Running = m.Running.Clone()
	c.Final = m.Final.Clone()
	c.Path = cloneConstraints(m.Path)
	c.Terminal = cloneConstraints(m.Terminal)
	c.Ties = cloneNodes(m.Ties)
	c.Noise = cloneNodes(m.Noise)
	c.Controls = slices.Clone(m.Controls)
	for i, control := range m.Controls {
		c.Controls[i].Values = slices.Clone(control.Values)
		if control.Initial != nil {
			c.Controls[i].Initial = new(*control.Initial)
		}
	}
	if mass := m.Mass; mass != nil {
		c.Mass = &sparse.Matrix{
			Rows: mass.Rows, Cols: mass.Cols, Start: slices.Clone(mass.Start), Column: slices.Clone(mass.Column), Value: slices.Clone(mass.Value),
		}
	}
	return &c
}

func cloneNodes(list []*graph.Node) []*graph.Node {
	list = slices.Clone(list)
	for i, n := range list {
		list[i] = n.Clone()
	}
	return list
}

func cloneConstraints(list []Constraint) []Constraint {
	list = slices.Clone(list)
	for i, c := range list {
		list[i].Excess = c.Excess.Clone()
	}
	return list
}
