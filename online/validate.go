package online

import (
	"errors"
	"math"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
)

// Outline is what a solve would face.
type Outline struct {
	// Unknowns is the dimension without the Dirichlet points.
	Unknowns int
	Terms    []problem.Term
	Dt       float64
	// Each of the Steps has this many Choices of the controls together.
	Steps, Choices int
	// UnprunedNodes is the sum of Choices^n for n = 0 to Steps. It is +Inf past the range
	// of a float64, where Log10Nodes still gives its logarithm.
	UnprunedNodes, Log10Nodes float64
}

// Validate refuses the options that Solve would, and outlines the solve without running it. If the
// controls are unbounded or too many for a tree, and no count of values was asked for, Choices is 0.
func Validate(p *problem.Problem, o Options) (*Outline, error) {
	m := p.Model()
	terms, err := p.Terms()
	if err != nil {
		return nil, err
	}
	out := &Outline{Unknowns: len(m.Initial), Terms: terms}
	counted := o.Controls != 0
	t, err := o.resolve(m)
	if errors.Is(err, settings.ErrChoices) && !counted {
		out.Dt, out.Steps, err = settings.TimeStep(m, o.Dt)
		return out, err
	}
	if err != nil {
		return nil, err
	}
	if !o.Full && !o.ReuseBasis && o.Basis == "" {
		if _, err := offline.ID(p, o.Offline); err != nil && !errors.Is(err, settings.ErrChoices) {
			return nil, err
		}
	}
	out.setTree(t)
	return out, nil
}

func (out *Outline) setTree(t settings.Tree) {
	out.Dt = t.Dt
	out.Steps = t.Steps
	out.Choices = len(t.Controls)
	choices := float64(out.Choices)
	for range t.Steps + 1 {
		out.UnprunedNodes = out.UnprunedNodes*choices + 1
	}
	out.Log10Nodes = math.Log10(out.UnprunedNodes)
	if math.IsInf(out.UnprunedNodes, 0) {
		out.Log10Nodes = float64(t.Steps+1)*math.Log10(choices) - math.Log10(choices-1)
	}
}
