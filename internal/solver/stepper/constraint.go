package stepper

import (
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

// constraintRounding is the share of a constraint's own size by which it may be passed, so
// that a state which lies on the limit is not dropped for a rounding error.
const constraintRounding = 1e-9

// constraint is an inequality: no element of excess may be above tolerance.
type constraint struct {
	text        string
	excess      *graph.Program
	usesControl bool
	tolerance   float64
}

// compileConstraints compiles the inequalities. No tree of discrete choices can meet an equality, so those are left out.
func (s *Stepper) compileConstraints(all []model.Constraint) []constraint {
	var inequalities []constraint
	for _, c := range all {
		if c.Equality {
			continue
		}
		inequalities = append(inequalities, constraint{
			text:        c.Text,
			excess:      graph.Compile(c.Excess),
			usesControl: c.Excess.Uses(graph.UsesControl),
			tolerance:   constraintRounding * s.sizeOf(c.Excess),
		})
	}
	return inequalities
}

// sizeOf returns the largest finite magnitude of an expression at the initial state and at zero.
func (s *Stepper) sizeOf(expression *graph.Node) float64 {
	size := 0.0
	for _, x := range [][]float64{s.system.Initial, make([]float64, s.unknowns)} {
		for _, v := range graph.Eval(expression, x, 0, s.controls[0]) {
			if dense.Finite(v) {
				size = max(size, math.Abs(v))
			}
		}
	}
	return size
}

// ConstraintError tells of a step that breaks a constraint, a holding time or a limit on a control's rate.
type ConstraintError struct {
	// Text is the constraint as the user wrote it, and Violation is by how much it is broken.
	Text      string
	Violation float64
	// Level is the one at which the step starts.
	Level int
}

func (e *ConstraintError) Error() string {
	return fmt.Sprintf("the constraint %q is violated by %.4g or more in the step from level %d; loosen it, widen the controls' ranges, or try more controls or a smaller time step",
		e.Text, e.Violation, e.Level)
}

// violation is a broken constraint, or a broken rule of a control. The zero value is none.
type violation struct {
	constraint *constraint
	control    *rememberedControl
	holding    bool
	excess     float64
}

func (v violation) exists() bool { return v.constraint != nil || v.control != nil }

// milderThan orders violations for a report. A control's rule comes last, since it forbids
// some choices at most nodes of any tree.
func (v violation) milderThan(other violation) bool {
	if (v.control == nil) != (other.control == nil) {
		return v.control == nil
	}
	return v.excess < other.excess
}

func (v violation) asError(level int) *ConstraintError {
	if v.control != nil {
		return &ConstraintError{Text: v.control.rule(v.holding), Violation: v.excess, Level: level}
	}
	return &ConstraintError{Text: v.constraint.text, Violation: v.excess, Level: level}
}

// constraintSet checks some constraints for one worker.
type constraintSet struct {
	constraints []constraint
	machines    []*graph.Machine
	width       int
}

func newConstraintSet(constraints []constraint, width int) constraintSet {
	set := constraintSet{constraints: constraints, width: width}
	for _, c := range constraints {
		set.machines = append(set.machines, c.excess.Machine(width))
	}
	return set
}

// check raises each lane's worst violation to that of the bound constraints at a batch. An undefined excess counts as infinite.
func (set *constraintSet) check(worst []violation, bindings []*graph.Binding, batch []float64) {
	for k, binding := range bindings {
		if binding == nil {
			continue
		}
		c := &set.constraints[k]
		excesses := set.machines[k].Run(binding, batch)
		for row := 0; row < len(excesses); row += set.width {
			for l, excess := range excesses[row:][:len(worst)] {
				if excess <= c.tolerance {
					continue
				}
				if math.IsNaN(excess) {
					excess = math.Inf(1)
				}
				if worst[l].control == nil && excess > worst[l].excess {
					worst[l] = violation{constraint: c, excess: excess}
				}
			}
		}
	}
}
