package problem

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

const (
	// maxConstraints bounds the path and the final constraints together.
	maxConstraints = 1000
	// startSlack is the excess, relative to the largest value of a constraint's sides, that is put down to round-off.
	startSlack = 1e-12
)

// constraint is a comparison whose sides are compiled.
type constraint struct {
	expr        *formula.Expr
	left, right *graph.Node
	final       bool
}

func (b *builder) readConstraints() (err error) {
	if count := len(b.PathConstraints) + len(b.FinalConstraints); count > maxConstraints {
		return b.mistake("constraints", fmt.Errorf("there are %d, past the limit of %d; compare vectors", count, maxConstraints))
	}
	if b.model.Path, err = b.readConstraintList("constraints.path", b.PathConstraints, false); err != nil {
		return err
	}
	b.model.Terminal, err = b.readConstraintList("constraints.final", b.FinalConstraints, true)
	return err
}

func (b *builder) readConstraintList(key string, texts []string, final bool) ([]model.Constraint, error) {
	var list []model.Constraint
	for i, text := range texts {
		excess, e, err := b.readConstraint(text, final)
		if err != nil {
			return nil, b.mistake(fmt.Sprint(key, ".", i), err)
		}
		if excess != nil {
			list = append(list, model.Constraint{Text: strings.Join(strings.Fields(text), " "), Excess: excess, Equality: e.Name == "=="})
			b.equations = append(b.equations, equation{key: key, expr: e, node: excess, whole: true})
		}
	}
	return list, nil
}

// readConstraint returns a constraint's excess, which is nil if it holds whatever happens.
func (b *builder) readConstraint(text string, final bool) (*graph.Node, *formula.Expr, error) {
	e, err := parseConstraint(text, final)
	if err != nil {
		return nil, nil, err
	}
	if name := b.inputsOf(e).control; final && name != "" {
		return nil, nil, fmt.Errorf("%s uses %s, but no control acts at the final time; move it to path, or use states only", e, name)
	}
	sides, err := b.vectors(e.Args)
	if err != nil {
		return nil, nil, err
	}
	if !broadcastable(sides...) {
		return nil, nil, mismatch(e, sides...)
	}
	b.objective = append(b.objective, digest("constraint", fmt.Sprint(final), e.Name, sides[0].id, sides[1].id))
	excess, err := b.excess(constraint{expr: e, left: sides[0].node, right: sides[1].node, final: final})
	return excess, e, err
}

func parseConstraint(text string, final bool) (*formula.Expr, error) {
	e, err := formula.Parse(text)
	switch {
	case errors.Is(err, formula.ErrChain):
		return nil, errors.New(`a constraint is one comparison; write two, as ["y >= 0", "y <= 1"]`)
	case err != nil && assignment.MatchString(text):
		return nil, errors.New("= is no comparison; write ==, <= or >=")
	case err != nil:
		return nil, err
	case e.Kind != formula.Operator || !strings.ContainsAny(e.Name, "<>="):
		return nil, fmt.Errorf("%s has no comparison; did you mean %s <= 0?", e, e)
	case e.Name == "<" || e.Name == ">":
		return nil, fmt.Errorf("%s leaves out its limit, where an optimum may lie; did you mean %s %s= %s?", e, e.Args[0], e.Name, e.Args[1])
	case e.Name == "!=":
		return nil, fmt.Errorf("%s can't be a constraint; keep to one side with <= or >=", e)
	case e.Name == "==" && !final:
		return nil, fmt.Errorf("%s can't be asked for at all times; move it to final, give a band with <= and >=, or make it a state's equation with mass = 0", e)
	}
	return e, nil
}

// excess returns by how much a constraint is broken, without the elements that never change, as at a fixed
// Dirichlet point. It fails if one of those is broken, or one that no control can mend at t = 0.
func (b *builder) excess(c constraint) (*graph.Node, error) {
	excess := c.excess()
	u := b.trialControls(0.37)
	left := graph.Eval(graph.Spread(c.left, excess.Len()), b.model.Initial, 0, u)
	right := graph.Eval(graph.Spread(c.right, excess.Len()), b.model.Initial, 0, u)
	slack := startSlack * max(largest(left), largest(right))
	start := graph.Eval(excess, b.model.Initial, 0, u)
	startIsKnown := !c.final && !b.hasAlgebraicEquations()
	var kept []int32
	for i, uses := range graph.ElementInputs(excess) {
		if uses != 0 {
			kept = append(kept, int32(i))
		}
		broken := start[i] > slack || c.expr.Name == "==" && start[i] < -slack
		if !broken && (uses != 0 || !math.IsNaN(start[i])) {
			continue
		}
		sides := fmt.Sprintf("its sides are %.6g and %.6g%s", left[i], right[i], b.place(excess.Len(), i))
		switch {
		case uses == 0:
			return nil, fmt.Errorf("%s never holds: %s, whatever the control; loosen it, or change the fixed value", c.expr, sides)
		case startIsKnown && uses&graph.UsesControl == 0:
			return nil, fmt.Errorf("the initial state breaks %s: %s; change the initial state, or loosen the constraint", c.expr, sides)
		}
	}
	if len(kept) == 0 {
		return nil, nil
	}
	return graph.Rows(excess, kept), nil
}

// largest returns the largest finite magnitude.
func largest(values []float64) float64 {
	size := 0.0
	for _, v := range values {
		if finite(v) {
			size = max(size, math.Abs(v))
		}
	}
	return size
}

// hasAlgebraicEquations reports whether a row of the mass is zero, so that a state may jump from its initial value.
func (b *builder) hasAlgebraicEquations() bool {
	mass := b.model.Mass
	if mass == nil {
		return false
	}
	for i := range mass.Rows {
		if mass.Start[i] == mass.Start[i+1] {
			return true
		}
	}
	return false
}
