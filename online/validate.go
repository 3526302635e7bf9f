package online

import (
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
	// Accuracy is the one that applies. Unless it is 0, the solver chooses the tree, and Dt is the sampling time or 0.
	Accuracy float64
	Dt       float64
	// Each of the Steps has this many Choices of the controls together.
	Steps, Choices int
	// UnprunedNodes is the sum of Choices^n for n = 0 to Steps, where K noises give each choice 2K+1 children. It is +Inf past the range
	// of a float64, where Log10Nodes still gives its logarithm.
	UnprunedNodes, Log10Nodes float64
}

// Validate refuses the options that Solve would, and outlines the solve without running it.
func Validate(p *problem.Problem, o Options) (*Outline, error) {
	m := p.Model()
	terms, err := p.Terms()
	if err != nil {
		return nil, err
	}
	out := &Outline{Unknowns: len(m.Initial), Terms: terms}
	t, err := o.resolve(p)
	if err != nil {
		return nil, err
	}
	if o.Accuracy > 0 {
		out.Accuracy = o.Accuracy
		out.Dt = o.Dt
		return out, nil
	}
	if !o.Full && !o.ReuseBasis && o.Basis == "" {
		if _, err := offline.ID(p, o.Offline); err != nil {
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
	choices := float64(out.Choices * (2*t.Noises + 1))
	for range t.Steps + 1 {
		out.UnprunedNodes = out.UnprunedNodes*choices + 1
	}
	out.Log10Nodes = math.Log10(out.UnprunedNodes)
	if math.IsInf(out.UnprunedNodes, 0) {
		out.Log10Nodes = float64(t.Steps+1)*math.Log10(choices) - math.Log10(choices-1)
	}
}
