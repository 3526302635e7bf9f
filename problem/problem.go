// Package problem turns a problem file, or a Spec written in Go, into a checked, discretised
// Problem and its hash. It imports only internal packages.
package problem

import (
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
	accuracy           float64
	model              *model.Model
	// scope and equations let Field and Terms read expressions as the problem's own were read.
	scope     scope
	equations []equation
}

// Archive returns all that Restore needs: a problem file that holds its data.
func (p *Problem) Archive() []byte { return p.archive }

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

// Model returns the discretised problem, for the solvers.
func (p *Problem) Model() *model.Model { return p.model }

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

func finite(values ...float64) bool { return !slices.ContainsFunc(values, notFinite) }
