package problem

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// ErrInput is matched by every error that a changed input or setting would mend.
var ErrInput = usage.Err

// Problem is a discretised control problem. It is never changed once built.
type Problem struct {
	name, id, dynamics string
	archive            []byte
	parameters         map[string]float64
	warnings           []string
	accuracy           float64
	model              *model.Model
	// scope and equations let Field and Terms read expressions as the problem's own were read.
	scope     scope
	equations []equation
}

// Archive returns all that Restore needs: a problem file that holds its data.
func (p *Problem) Archive() []byte { return slices.Clone(p.archive) }

// ID returns the hash of the problem's mathematics.
func (p *Problem) ID() string { return p.id }

// DynamicsID returns the hash of the dynamics and the initial state alone.
func (p *Problem) DynamicsID() string { return p.dynamics }

// Name returns the problem's label.
func (p *Problem) Name() string { return p.name }

// Parameters returns the value of each parameter, by its name.
func (p *Problem) Parameters() map[string]float64 { return maps.Clone(p.parameters) }

// Accuracy returns the relative error of the cost that a solve aims for by default, or 0 if the problem states none.
func (p *Problem) Accuracy() float64 { return p.accuracy }

// Dimension returns the length of a state, with every grid point.
func (p *Problem) Dimension() int { return len(p.model.Offset) }

// Horizon returns the range that the final time lies in. Its ends are equal unless that time is free,
// and +Inf if the horizon is infinite.
func (p *Problem) Horizon() Range {
	return Range{cmp.Or(p.model.MinHorizon, p.model.Horizon), p.model.Horizon}
}

// ControlInfo describes one scalar control. The elements of a vector u are named "u[1]", "u[2]" and so on.
type ControlInfo struct {
	Name  string
	Range Range
	// Values, unless nil, are the only ones allowed, in ascending order.
	Values []float64
}

// Controls describes the controls, in the order that results give their values in.
func (p *Problem) Controls() []ControlInfo {
	list := make([]ControlInfo, len(p.model.Controls))
	for i, c := range p.model.Controls {
		list[i] = ControlInfo{c.Name, Range{c.Low, c.High}, slices.Clone(c.Values)}
	}
	return list
}

// StateInfo places a named state in the whole one, as state[Start : Start+Size]. On a grid, x1 is slowest.
type StateInfo struct {
	Name        string
	Start, Size int
}

// States describes the named states, in order.
func (p *Problem) States() []StateInfo {
	list := make([]StateInfo, len(p.model.Fields))
	for i, f := range p.model.Fields {
		list[i] = StateInfo(f)
	}
	return list
}

// Warnings describes what is valid in the problem but likely to give a poor result, each with its remedy.
func (p *Problem) Warnings() []string { return slices.Clone(p.warnings) }

// Model returns a copy of the discretised problem, for the solvers. Changing it has no effect on p.
func (p *Problem) Model() *model.Model { return p.model.Clone() }

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

func finite(values ...float64) bool { return !slices.ContainsFunc(values, notFinite) }
